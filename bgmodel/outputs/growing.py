"""A live run's outputs, which are written in place as they come, and stay however it ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from .atomic import writing
from .locks import claim, series_lock


@contextmanager
def growing_file(
    path: Path, *, buffered: bool = True, name: Path | None = None
) -> Iterator[IO[bytes]]:
    """An empty file in place of any earlier one. No other run may write it while it is open."""
    with writing(name or path):
        path.parent.mkdir(parents=True, exist_ok=True)
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        buffering = -1 if buffered else 0
        file = open(path, "r+b", buffering, opener=lambda p, _: os.open(p, flags, 0o666))  # noqa: SIM115
    try:
        claim(file.fileno(), name or path)
        file.truncate()
        yield file
    finally:
        with suppress(OSError):  # a full disk has been reported already
            file.close()


@contextmanager
def growing_series(folder: Path, stem: str) -> Iterator[None]:
    """Keep other runs from writing the folder's numbered files of this name."""
    with growing_file(lock := series_lock(folder, stem), name=folder):
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
