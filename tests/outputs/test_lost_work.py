"""No output replaces an input or another run's work, and a live run keeps what it wrote."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from media import write_lossless
from PIL import Image
from scenes import crossing, noisy, with_figure

from bgmodel.outputs import growing_file, growing_series

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits and locks")
SUBTRACT = [sys.executable, "-m", "bgmodel", "subtract"]
LIVE = [*SUBTRACT, "-", "--live", "--no-align", "--threshold=30", "--show=overlay"]


@pytest.mark.parametrize(
    ("victim", "arguments"),
    [
        ("scene.tif", "--background scene.tif -o scene.tif"),
        ("roi.png", "--roi roi.png --objects roi.png"),
        ("out/mask_0000003.png", "--roi out/mask_0000003.png -o out"),
        ("out/background_0000000.png", "--background @ --show background -o out"),
        ("out/01_frames.png", "--roi @ --trace out --objects o.csv"),
    ],
)
def test_no_picture_that_is_read_is_replaced(cli, video, scene, victim, arguments):
    Path("out").mkdir()
    Image.fromarray(scene).save(victim)
    before = Path(victim).read_bytes()
    run = cli("subtract", video, *arguments.replace("@", victim).split())
    assert run.refused(1, "is one of the inputs")
    assert Path(victim).read_bytes() == before


@posix
def test_nor_is_an_input_that_is_reached_by_a_link_or_on_standard_input(cli, tmp_path, scene):
    feed = write_lossless(tmp_path / "in/feed.mkv", crossing(scene))
    Path("out").mkdir()
    Path("out/mask_0000001.png").symlink_to(feed)
    assert cli("subtract", feed, "-o", "out").refused(1, "is one of the inputs")
    with feed.open("rb") as file:
        run = subprocess.run([*SUBTRACT, "-", "-o", feed], stdin=file, capture_output=True)
    assert b"is one of the inputs" in run.stderr


def test_a_picture_that_is_read_may_lie_among_the_results(cli, video, scene):
    Path("out").mkdir()
    Image.fromarray(scene).save("out/scene.png")
    assert cli("subtract", video, "--background", "out/scene.png", "-o", "out").status == 0


def test_two_outputs_of_one_run_are_not_one_file(cli, video):
    run = cli("subtract", video, "-o", "out", "--objects", "out/mask_0000002.png")
    assert run.refused(2, "--objects and --output must be different")


@posix
@pytest.mark.parametrize("output", ["seen.mkv", "seen.tif", "seen"])
def test_what_a_live_run_is_writing_is_refused_to_another(cli, video, output):
    path = Path(output)
    with growing_file(path) if path.suffix else growing_series(path, "mask"):
        assert cli("subtract", video, "-o", output).refused(1, "a live run is still writing")
    assert cli("subtract", video, "-o", output).status == 0


@posix
def test_a_rerun_clears_the_drafts_that_a_kill_left(cli, video):
    Path("out").mkdir()
    for name in (".bgmodel-0123456789ab-7.part", "users.part"):
        Path("out", name).touch()
    cli("subtract", video, "-o", "out")
    assert [path.name for path in Path("out").glob("*.part")] == ["users.part"]


@pytest.fixture
def feed(tmp_path, scene):
    frames = noisy([with_figure(scene, 3 * n % 110) for n in range(100)], 6)
    return write_lossless(tmp_path / "feed.mkv", frames)


def frames_in(path):
    if path.suffix == ".tif":
        return len(tifffile.imread(path))
    count = 0
    with av.open(path) as video:
        try:
            for _ in video.decode(video=0):
                count += 1
        except av.FFmpegError:  # at the torn end
            pass
    return count


@posix
@pytest.mark.parametrize(
    ("suffix", "stop"),
    [("mkv", "SIGHUP"), ("tif", "SIGHUP"), *((s, "SIGKILL") for s in ("mkv", "avi", "mp4", "tif"))],
)
def test_a_live_run_keeps_its_frames_however_it_is_stopped(tmp_path, feed, suffix, stop):
    output, table = tmp_path / f"seen.{suffix}", tmp_path / "seen.csv"
    with subprocess.Popen(
        [*LIVE, "-o", output, "--objects", table],
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        process.stdin.write(feed.read_bytes()[: feed.stat().st_size * 3 // 4])
        process.stdin.flush()
        deadline = time.monotonic() + 60
        while not (table.exists() and "\n60," in table.read_text()):
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.02)
        process.send_signal(getattr(signal, stop))
    assert frames_in(output) >= (60 if stop == "SIGHUP" else 60 - 25)


@posix
@pytest.mark.parametrize("suffix", ["mkv", "avi", "mov", "tif"])
def test_a_live_run_keeps_what_fitted_on_a_full_disk(tmp_path, feed, suffix):
    import resource

    output, room = tmp_path / f"seen.{suffix}", 150_000 if suffix == "mov" else 1_000_000
    with feed.open("rb") as file:
        run = subprocess.run(
            [*LIVE, "-o", output],
            stdin=file,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
    (line,) = run.stderr.splitlines()
    assert (run.returncode, f"{output}: cannot be written" in line) == (1, True)
    assert 20 <= frames_in(output) < 100


@pytest.mark.parametrize("options", [[], ["--live"]])
def test_a_small_stack_from_a_stream_is_a_plain_tiff(tmp_path, scene, options):
    feed, output = write_lossless(tmp_path / "feed.mkv", crossing(scene)), tmp_path / "out.tif"
    subprocess.run([*SUBTRACT, "-", "-o", output, *options], input=feed.read_bytes(), check=True)
    with tifffile.TiffFile(output) as stack:
        assert not stack.is_bigtiff
        assert np.count_nonzero(stack.asarray()[12]) == pytest.approx(900, abs=60)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["feed.mkv", "out.tif"]
