"""The JSON keys, files and table columns of earlier releases. Others may be added.

A release's outputs.json is never to be edited. It is what that commit `offered` for each command.
"""

import json
import shutil
from pathlib import Path

import pytest

FIXTURE = Path(__file__).with_name("f8f89be")
RECORDED = [
    pytest.param(command, names, id=f"{file.parent.name} {command}")
    for file in sorted(FIXTURE.parent.glob("*/outputs.json"))
    for command, names in json.loads(file.read_text()).items()
]


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, f"{path}[]")}
    if isinstance(value, dict):
        return {path}.union(*(keys_of(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def offered(document):
    """What a command has printed, and written to out/."""
    files = sorted(path for path in Path("out").rglob("*") if path.is_file())
    found = {f"key {key}" for key in keys_of(document)}
    for path in files:
        name = "a record" if path.parent.name == ".bgmodel" else path.as_posix()
        found.add(f"file {name}")
        if path.suffix == ".json":
            found |= {f"key {key} in {name}" for key in keys_of(json.loads(path.read_text()))}
        if path.suffix == ".csv":
            columns = path.read_text("utf-8-sig").splitlines()[0].split(",")
            found |= {f"column {n} of {name}: {column}" for n, column in enumerate(columns)}
    return found


@pytest.mark.parametrize(("command", "names"), RECORDED)
@pytest.mark.slow
def test_a_command_offers_all_that_it_did(cli, tmp_path, command, names):
    for folder in ("footage", "cdnet"):
        shutil.copytree(FIXTURE / folder, tmp_path / folder)
    run = cli(*command.split(), "--json")
    assert run.status == 0
    assert set(names) - offered(run.json) == set()
