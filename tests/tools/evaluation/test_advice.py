"""`evaluate` gives no advice that it would refuse."""

import shutil
from pathlib import Path

import pytest

FACES = Path(__file__).parents[3] / "sample_data" / "faces"


@pytest.mark.slow
def test_a_doubt_is_reported_without_the_flags_of_estimate(cli, tmp_path):
    shutil.copytree(FACES, tmp_path / "set" / "faces")
    assert "--remove doubts" in cli("estimate", "set/faces").err
    run = cli("evaluate", "set", "-o", "out")
    assert "is doubtful" in run.err and "--remove" not in run.err
    assert "set/faces: no ground truth" in run.err
