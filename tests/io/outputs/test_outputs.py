"""Nothing is lost, and nothing is left half-written."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from media import files_in, read_picture, write_folder
from scenes import crossing, error

from bgmodel import OutputError
from bgmodel.background import pipeline
from bgmodel.io.outputs import write_files

# Runs a command, and waits for a signal in the middle of the stage that the first argument names.
PAUSING = """
import sys, time
from bgmodel.cli import main, terminal
stage_to_pause = sys.argv.pop(1)
def progress(self, stage, done, total):
    if stage == stage_to_pause and done > total // 2:
        print("paused", flush=True)
        for _ in range(1200):
            time.sleep(0.05)
terminal.Terminal.show_progress = progress
main.main()
"""
# Runs a command on what amounts to a full disk: no file can grow beyond the first argument.
CRAMPED = """
import resource, sys
from bgmodel.cli import main
from bgmodel.io.sampling import store
limit, store.MEMORY_BUDGET = int(sys.argv.pop(1)), int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
main.main()
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("out.xyz", "unknown image type"),
        ("in/2.png", "one of the inputs"),
        ("link.png", "one of the inputs"),
        ("in", "is a folder"),
        ("in/1.png/out.png", "cannot be written"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(cli, tmp_path, scene, monkeypatch, output, cause):
    write_folder(tmp_path / "in", crossing(scene, 3))
    Path("link.png").symlink_to("in/3.png")
    before = files_in(tmp_path)
    monkeypatch.setattr(pipeline, "read_clip", lambda *_: pytest.fail("the work began"))
    assert cli("estimate", "in", "-o", output).refused(1, output, cause)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("subtract in -o in", "holds the input"),
        ("shadows in -o in", "holds the input"),
        ("evaluate in -o in", "holds the input"),
        ("subtract walk.mp4 -o walk.mp4", "one of the inputs"),
        ("subtract walk.mp4 -o masks.xyz", "give a folder, or a video"),
        ("batch walk.mp4 -o walk.mp4", "cannot be written"),
    ],
)
def test_other_commands_refuse_them_too(cli, tmp_path, scene, video, arguments, cause):
    write_folder(tmp_path / "in", crossing(scene, 3))
    before = files_in(tmp_path)
    assert cli(*arguments.split()).refused(1, cause)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("scale", [257, 4095 / 255])
def test_16_bits_to_jpeg_are_scaled_with_a_warning(cli, scene, scale):
    tifffile.imwrite("deep.tif", (scene * float(scale)).astype(np.uint16))
    run = cli("estimate", "deep.tif", "-o", "a.jpg", "--quiet", "--json")
    assert "scaled to 8 bits" in run.err
    assert len(run.json["warnings"]) == 1
    assert error(read_picture("a.jpg"), scene).mean() < 1


def test_floats_are_kept_in_tiff_and_scaled_in_png(cli, scene):
    tifffile.imwrite("float.tif", values := scene.astype(np.float32) / 255, photometric="rgb")
    run = cli("estimate", "float.tif", "-o", "a.tif")
    assert run.err == "note: nothing can be removed from a single frame\n"
    assert np.array_equal(tifffile.imread("a.tif"), values)
    assert "scaled to 16 bits" in cli("estimate", "float.tif", "-o", "a.png").err
    assert error(read_picture("a.png"), scene).max() <= 1


@pytest.fixture
def earlier(tmp_path, video):
    """A folder with results of an earlier run, which is the temporary folder as well."""
    (tmp_path / "masks").mkdir()
    for name in ("out.png", "out.mkv", "masks/mask_0000000.png"):
        (tmp_path / name).write_text("earlier")
    return {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}, "text": True}


@posix
@pytest.mark.parametrize(("number", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
@pytest.mark.parametrize(
    "arguments",
    [
        "Reading estimate walk.mp4 -o out.png",
        "Subtracting subtract walk.mp4 -o masks",
        "Subtracting subtract walk.mp4 -o out.mkv",
    ],
)
@pytest.mark.slow
def test_a_signal_leaves_everything_as_it_was(tmp_path, earlier, arguments, number, status):
    before = files_in(tmp_path)
    command = [sys.executable, "-c", PAUSING, *arguments.split()]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **earlier
    ) as run:
        assert run.stdout.readline() == "paused\n"
        run.send_signal(getattr(signal, number))
        assert "Traceback" not in run.communicate(timeout=30)[1]
    assert run.returncode == status
    assert files_in(tmp_path) == before


@posix
@pytest.mark.parametrize(
    "arguments",
    [
        "9000 9999999 estimate walk.mp4 -o out.png",
        "9000 0 estimate walk.mp4 -o out.png",
        "90000 9999999 subtract walk.mp4 -o masks --show overlay",
        "90000 9999999 subtract walk.mp4 -o out.mkv --show overlay",
    ],
)
@pytest.mark.slow
def test_a_write_that_fails_part_way_does_too(tmp_path, earlier, arguments):
    before = files_in(tmp_path)
    command = [sys.executable, "-B", "-c", CRAMPED, *arguments.split()]
    run = subprocess.run(command, capture_output=True, check=False, **earlier)
    (line,) = run.stderr.splitlines()
    assert (run.returncode, "File too large" in line) == (1, True)
    assert files_in(tmp_path) == before


def test_files_appear_together_or_not_at_all(tmp_path):
    (tmp_path / "first").write_text("earlier")
    (tmp_path / "obstacle").touch()
    before = files_in(tmp_path)
    with pytest.raises(OutputError, match="obstacle: cannot be written"):
        write_files({tmp_path / "first": b"new", tmp_path / "obstacle" / "second": b"new"})
    assert files_in(tmp_path) == before
