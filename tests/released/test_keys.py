"""The JSON keys, files and table columns of commit f8f89be. Others may be added.

f8f89be/outputs.json is never to be edited. It is what that commit `offered` for each command.
"""

import json
import shutil
from pathlib import Path

import pytest

FIXTURE = Path(__file__).with_name("f8f89be")
RECORDED = json.loads((FIXTURE / "outputs.json").read_text())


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


@pytest.mark.parametrize("command", RECORDED)
def test_a_command_offers_all_that_it_did(cli, tmp_path, command):
    for folder in ("footage", "cdnet"):
        shutil.copytree(FIXTURE / folder, tmp_path / folder)
    run = cli(*command.split(), "--json")
    assert run.status == 0
    assert set(RECORDED[command]) - offered(run.json) == set()
