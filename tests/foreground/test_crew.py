"""The command line spreads a long input over processes."""

import os
import subprocess
import sys

import numpy as np
import pytest
from media import read_picture, write_lossless
from scenes import crossing

import bgmodel
from bgmodel.core import processes
from bgmodel.foreground import offline, subtraction


@pytest.mark.slow
def test_the_files_are_the_librarys_masks_whatever_the_batches(cli, monkeypatch, tmp_path, scene):
    monkeypatch.setattr(subtraction, "WORTH_A_CREW", 1)
    monkeypatch.setattr(subtraction, "thread_count", lambda: 2)
    monkeypatch.setattr(offline, "LONGEST_RUN", 4)
    monkeypatch.setattr(offline, "BATCH_PIXELS", 8 * 96 * 128)
    served, serve = [], processes.Crew.map
    monkeypatch.setattr(
        processes.Crew, "map", lambda crew, *given: served.append(len(crew)) or serve(crew, *given)
    )
    video = write_lossless(tmp_path / "walk.mkv", crossing(scene, 35))
    assert (
        cli("subtract", video, "-o", "masks", "--objects", "o.csv", "--json").json["frames"] == 35
    )
    assert served == [2]
    results = list(bgmodel.subtract(video))
    files = sorted((tmp_path / "masks").iterdir())
    assert np.array_equal([*map(read_picture, files)], [each.mask for each in results])
    rows = (tmp_path / "o.csv").read_text().splitlines()[1:]
    assert [int(row.split(",")[0]) for row in rows] == [r.index for r in results for _ in r.objects]


def test_a_helpers_error_is_passed_on_and_its_death_is_reported():
    with processes.Crew(1) as crew:
        assert list(crew.map(int, "123")) == [1, 2, 3]
        with pytest.raises(ValueError, match="x"):
            list(crew.map(int, "x"))
        with pytest.raises(bgmodel.BgmodelError, match="died"):
            list(crew.map(os._exit, [1, 1]))


@pytest.mark.skipif(sys.platform != "linux", reason="forks, and kills")
def test_helpers_end_when_their_parent_is_killed():
    script = "from bgmodel.core.processes import *; crew = Crew(2); print(len(crew), flush=True); "
    # The helpers share standard output, so it closes only once they have all gone.
    ended = subprocess.run(
        [sys.executable, "-c", script + "os.kill(os.getpid(), 9)"], capture_output=True, timeout=30
    )
    assert (ended.stdout, ended.stderr) == (b"2\n", b"")
