"""No output replaces an input or another run's work, and a live run keeps what it wrote."""

import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from media import files_in, write_folder, write_lossless, write_video
from PIL import Image
from scenes import crossing, noisy, with_figure

from bgmodel.io.outputs import LiveFiles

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
    with LiveFiles() as files, files.open(path) if path.suffix else nullcontext():
        files.begin_series(Path("seen"), "mask")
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
@pytest.mark.slow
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
@pytest.mark.slow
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
@pytest.mark.slow
def test_a_small_stack_from_a_stream_is_a_plain_tiff(tmp_path, scene, options):
    feed, output = write_lossless(tmp_path / "feed.mkv", crossing(scene)), tmp_path / "out.tif"
    subprocess.run([*SUBTRACT, "-", "-o", output, *options], input=feed.read_bytes(), check=True)
    with tifffile.TiffFile(output) as stack:
        assert not stack.is_bigtiff
        assert np.count_nonzero(stack.asarray()[12]) == pytest.approx(900, abs=60)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["feed.mkv", "out.tif"]


@pytest.mark.parametrize(
    "slip",
    [
        "subtract --events 1.mp4 2.mp4",
        "subtract --objects 1.mp4 2.mp4",
        "subtract --events 1.MOD 2.mp4",
        "subtract --events notes.txt 2.mp4",
        "subtract -o 1.mp4 2.mp4",
        "subtract -o 1.tif 2.mp4",
        "subtract --activity 1.jpg 2.jpg",
        "estimate -o 1.jpg 2.jpg",
        "estimate --confidence 1.jpg 2.jpg",
        "estimate --window 5 -o 1.mp4 2.mp4",
        "shadows -o a b",
    ],
)
def test_no_slip_replaces_a_file_of_another_kind(cli, tmp_path, scene, slip):
    for number in "12":
        write_video(Path(f"{number}.mp4"), crossing(scene, 6))
        for suffix in ("jpg", "tif"):
            Image.fromarray(scene).save(f"{number}.{suffix}")
    for folder in "ab":
        write_folder(Path(folder), crossing(scene, 3))
    Path("1.MOD").write_bytes(Path("1.mp4").read_bytes())
    Path("notes.txt").write_text("mine")
    before = files_in(tmp_path)
    run = cli(*slip.split())
    assert run.status == 1 and ("not a CSV file" in run.err or "not written by bgmodel" in run.err)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("output", ["a.mp4", "a.mkv", "a.avi", "a.mov", "a.webm", "a.tif"])
@pytest.mark.slow
def test_our_own_outputs_are_replaced(cli, video, output):
    arguments = "subtract", video, "-o", output, "--events", "e.txt", "--activity", "a.jpg"
    assert [cli(*arguments, "--threshold", 30, "--end", end).status for end in (9, 4)] == [0, 0]
    assert frames_in(Path(output)) == 4


def test_a_batch_leaves_a_users_own_background(cli, video, scene):
    Image.fromarray(scene).save("walk_background.png")
    assert "not written by bgmodel" in cli("batch", video, "-o", ".").err
    assert np.array_equal(Image.open("walk_background.png"), scene)


@pytest.mark.parametrize("output", ["out/seen.mkv", "out/seen.tif", "out"])
@pytest.mark.slow
def test_a_live_run_that_is_started_again_keeps_what_the_last_wrote(cli, video, output):
    flags = f"-o {output} --events out/e.csv --activity out/a.png --clips out/c --live".split()
    cli("subtract", video, *flags)
    before = sorted(files_in(Path("out")).values())
    assert "out/e.earlier-1.csv" in cli("subtract", video, *flags, "--end", 9).err.replace(
        "\\", "/"
    )
    earlier = [data for path, data in files_in(Path("out")).items() if "earlier-1" in str(path)]
    assert sorted(earlier) == before


def test_a_run_that_fails_at_its_clips_leaves_all_earlier_outputs(cli, video, monkeypatch):
    def fail(*_):
        raise KeyboardInterrupt

    flags = ["-o", "out/m", "--events", "out/e.csv", "--activity", "out/a.png", "--clips", "out/c"]
    cli("subtract", video, *flags, "--roi", "60,0,60,90")
    before = files_in(Path("out"))
    monkeypatch.setattr("bgmodel.io.remuxing.clips.Muxer.begin", fail)
    assert cli("subtract", video, *flags).status == 130
    assert files_in(Path("out")) == before


def test_a_folder_holds_only_the_latest_runs_pictures_and_sets_the_others_aside(cli, video):
    cli("subtract", video, "-o", "out")
    assert (
        "moved 20 files of an earlier run" in cli("subtract", video, "-o", "out", "--start", 20).err
    )
    assert [len([*Path(each).glob("*.png")]) for each in ("out", "out/earlier-1")] == [4, 20]
