"""Closed streams, caps and quotas bring no hang and no traceback."""

import os
import subprocess
import sys

import pytest

from bgmodel.core.text import printable
from bgmodel.core.threads import cpu_quota

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
ESTIMATE = [sys.executable, "-m", "bgmodel", "estimate"]


@linux
@pytest.mark.parametrize("closed", [(0,), (1,), (2,), (0, 1, 2)])
@pytest.mark.slow
def test_closed_streams(tmp_path, video, closed):
    run = subprocess.run(
        [*ESTIMATE, video, "--end=1", "-o", tmp_path / "out.png"],
        preexec_fn=lambda: [os.close(number) for number in closed],
    )
    assert (run.returncode, (tmp_path / "out.png").exists()) == (0, True)


@linux
@pytest.mark.parametrize(("megabytes", "status"), [(450, 1), (900, 0)])
def test_a_cap_on_memory_gives_a_result_or_one_line(tmp_path, video, megabytes, status):
    import resource

    run = subprocess.run(
        [*ESTIMATE, video, "-o", tmp_path / "out.png"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2),
    )
    assert (run.returncode, len(run.stderr.splitlines())) == (status, status)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "max 100000\n"}, None),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
        ({}, None),
    ],
)
def test_a_containers_quota(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_a_name_cannot_reorder_or_break_a_line():
    assert printable("a\u202egnp.mp4\u2028שלום") == r"a\u202egnp.mp4\u2028שלום"


def test_messages_spell_options_as_flags(cli, video):
    assert cli("subtract", video, "-o", "m", "--min-area", 0).refused(2, "error: --min-area must")
    assert cli("estimate", video, "--start", 99).refused(2, "between --start and --end")
    assert "from 5 of 24 frames" in cli("estimate", video, "--max-frames", 5).out
