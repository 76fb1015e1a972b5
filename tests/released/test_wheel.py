"""A built wheel holds everything, and runs outside the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
BUILD = "from setuptools import build_meta; build_meta.build_wheel('dist')"
RUN = "import bgmodel.cli.main as m; print(m.__file__); m.main()"


@pytest.mark.slow
def test_the_wheel(tmp_path, video):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("bgmodel", "cli"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*", ".*")
        )
    files = [path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()]
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-c", BUILD], cwd=source, check=True, capture_output=True)

    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(site)
    assert packed == {f"bgmodel/{name.removeprefix('bgmodel/')}" for name in files}

    # Without `site`, the checkout's editable install cannot stand in for a missing file.
    libraries = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *libraries])}
    command = [sys.executable, "-S", "-c", RUN, "estimate", video]
    run = subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert run.stdout.decode().startswith(str(site))
    assert (tmp_path / "walk_background.png").exists()


def test_no_floor_is_below_what_another_dependency_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    ours = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    floors = {n: next(s.version for s in own if s.operator == ">=") for n, own in ours.items()}
    at_floor = [name for name in ours if Version(metadata.version(name)) == Version(floors[name])]
    needs = [Requirement(each) for name in at_floor for each in metadata.requires(name) or ()]
    assert [
        str(each)
        for each in needs
        if not each.marker and each.name in floors and floors[each.name] not in each.specifier
    ] == []
