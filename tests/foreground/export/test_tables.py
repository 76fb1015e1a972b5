import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bgmodel import Blob, OutputError
from bgmodel.foreground.export.tables import OBJECTS, object_rows
from bgmodel.io.outputs import LiveFiles, Transaction, open_table

BLOB = Blob(4.5, 2.25, 3, 1, 4, 3, 12)
WRITER = """
import sys
from pathlib import Path
from bgmodel.io.outputs import LiveFiles, open_table
with open_table(Path(sys.argv[1]), "frame,area", LiveFiles()) as table:
    for index in range(300):
        table.add([f"{index},12"] * 3)
    print(flush=True)
    input()
"""


@pytest.mark.parametrize("live", [False, True])
def test_the_table_has_a_row_for_each_object(tmp_path, live):
    path = tmp_path / "new" / "objects.csv"
    with LiveFiles() if live else Transaction() as files, open_table(path, OBJECTS, files) as table:
        table.add(object_rows(0, 0.0, []))
        table.add(object_rows(1, 0.04, [BLOB, BLOB]))
        table.add(object_rows(2, None, [BLOB]))
        assert path.exists() == live
    assert table.rows == 3
    assert path.read_text().splitlines() == [
        "frame,time,x,y,left,top,width,height,area",
        *["1,0.040000,4.50,2.25,3,1,4,3,12"] * 2,
        "2,,4.50,2.25,3,1,4,3,12",
    ]


@pytest.mark.parametrize(("kind", "kept"), [(Transaction, "a.csv"), (LiveFiles, "a.earlier-1.csv")])
def test_a_run_that_fails_keeps_the_earlier_table(tmp_path, kind, kept):
    (path := tmp_path / "a.csv").write_text("earlier")
    with (
        pytest.raises(KeyboardInterrupt),
        kind() as files,
        open_table(path, OBJECTS, files) as table,
    ):
        table.add(object_rows(0, None, [BLOB]))
        raise KeyboardInterrupt
    assert (tmp_path / kept).read_text() == "earlier"


@pytest.mark.parametrize("live", [[], ["--live"]])
def test_a_table_named_with_a_dash_is_standard_output(cli, video, live):
    run = cli("subtract", video, "--events", "-", *live)
    cli("subtract", video, "--events", "seen.csv", *live)
    assert run.out == Path("seen.csv").read_text() and len(run.out.splitlines()) == 2
    assert not Path("-").exists()


@pytest.mark.parametrize(
    "flags", ["--events - --json", "--events - --objects -", "-o -", "--clips -"]
)
def test_nothing_else_shares_standard_output(cli, video, flags):
    assert cli("subtract", video, *flags.split()).refused(2)


def test_a_live_table_is_whole_after_a_kill(tmp_path):
    path = tmp_path / "objects.csv"
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        writer.kill()
        writer.wait()
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert len(rows) == 900
    assert rows[-1]["area"] == "12"


def test_a_full_disk_leaves_whole_rows(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "objects.csv"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(OBJECTS) + 31, limits[1]))
    try:
        with (
            pytest.raises(OutputError, match="objects"),
            open_table(path, OBJECTS, LiveFiles()) as table,
        ):
            for index in range(2):
                table.add(object_rows(index, None, [BLOB]))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == OBJECTS.encode() + b"\n0,,4.50,2.25,3,1,4,3,12\n"
