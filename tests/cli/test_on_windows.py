"""What differs on Windows, as far as it can be imitated elsewhere."""

import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core
from bgmodel.cli.main import run
from bgmodel.cli.terminal import Terminal
from media import write_folder
from scenes import crossing

from bgmodel import OutputError
from bgmodel.io.outputs import Guard, atomic


def test_wildcards_are_expanded(tmp_path, scene, monkeypatch, capsys):
    monkeypatch.chdir(write_folder(tmp_path, crossing(scene, 6), "{}.jpg"))
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["bgmodel", "estimate", "*.jpg", "-o", "a.png"])
    assert (run(), capsys.readouterr().out) == (0, "Wrote a.png from 6 frames\n")


def test_a_table_escapes_what_the_console_cannot_show(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    Terminal(as_json=False, quiet=False).table("д", ["Video"], [(["дé"], False)])
    assert b"\\u0434\xe9" in sys.stdout.buffer.getvalue()


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    def deny(*arguments):
        tries.append(arguments)
        raise PermissionError(13, "Access is denied")

    tries = []
    monkeypatch.setattr(atomic, "RETRIES_WHEN_DENIED", True)
    monkeypatch.setattr(atomic.tempfile, "TemporaryFile", None)
    monkeypatch.setattr(os, "open", deny)
    with pytest.raises(OutputError, match="Access is denied"):
        Guard().image(Path(tmp_path, "a.png"))
    assert len(tries) == 1
