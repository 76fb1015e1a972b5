import signal
import subprocess
import sys
import time
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
import tifffile
from media import numbered, read_picture, read_video, write_folder, write_lossless, write_video
from scenes import backdrop, crossing, error, noisy, with_figure, wrong_pixels

import bgmodel
from bgmodel.background.windows.stretches import stretches
from bgmodel.background.windows.timelapse import write_timelapse
from bgmodel.core.frames import PLAIN
from bgmodel.core.settings import Span, WindowLength
from bgmodel.io.outputs import LiveFiles, Transaction
from bgmodel.io.sources import Skim, open_source

FIRST, SECOND = backdrop(48, 64), backdrop(48, 64, seed=1)


def passing(scene, frames):
    """Someone is in view in every frame."""
    return noisy([with_figure(scene, 7 * n % 56, 10, (24, 8)) for n in range(frames)])


def cut(footage, window, span=None, skim=None):
    """Each stretch's start and time, and the numbers of its frames."""
    found = []
    for part in stretches(open_source(footage), span or Span(), WindowLength.parse(window)):
        numbers = [frame.index for frame in part.frames(Span(), skim)]
        found.append((part.start, part.time, numbers))
    return found


def test_every_frame_of_the_span_is_in_one_stretch():
    assert cut(iter(numbered(30)), 4, Span(3, 13)) == [
        (3, None, [3, 4, 5, 6]),
        (7, None, [7, 8, 9, 10]),
        (11, None, [11, 12]),
    ]


def test_a_timed_window_follows_the_timestamps(tmp_path):
    times = [0, 200, 400, 1000, 1100, 1200, 1900, 5040, 5500]
    video = write_lossless(tmp_path / "uneven.mkv", numbered(9), milliseconds=times)
    assert cut(video, "1s") == [(0, 0, [0, 1, 2]), (3, 1, [3, 4, 5, 6]), (7, 5.04, [7, 8])]


def test_skimmed_stretches_start_at_their_boundaries():
    found = cut(numbered(100), 25, skim=Skim(0.2, 10))
    assert [(start, numbers[0]) for start, _, numbers in found] == [
        (0, 0),
        (25, 30),
        (50, 50),
        (75, 80),
    ]


@pytest.mark.slow
def test_joined_scenes_each_get_what_estimate_gives():
    frames = np.concatenate([passing(FIRST, 32), passing(SECOND, 32)])
    results = list(bgmodel.backgrounds(iter(frames), window=16, align=False))
    assert [result.start for result in results] == [0, 16, 32, 48]
    for result, scene in zip(results, [FIRST, FIRST, SECOND, SECOND], strict=True):
        alone = bgmodel.estimate(frames, start=result.start, end=result.start + 16, align=False)
        assert np.array_equal(result.image, alone.image)
        assert wrong_pixels(result.image, scene) == 0


@pytest.mark.parametrize("left_over", [1, 2, 5])
@pytest.mark.slow
def test_a_short_last_stretch_is_as_empty_as_its_neighbour(left_over):
    before, last = bgmodel.backgrounds(passing(FIRST, 20 + left_over), window=20)
    assert (last.start, last.frames_read) == (20, 10)
    assert wrong_pixels(last.image, before.image, levels=6) == 0


def test_neighbours_do_not_flicker_with_the_light():
    gains = 1 + 0.03 * np.sin(2.4 * np.arange(90))
    frames = noisy(passing(FIRST, 90) * gains[:, None, None, None])
    means = [result.image.mean() for result in bgmodel.backgrounds(frames, window=30)]
    assert np.ptp(means) < 1


def test_an_endless_input_is_read_no_further_than_needed():
    numbers = count()
    results = bgmodel.backgrounds((FIRST for _ in numbers), window=5, method="median")
    assert [result.start for result in islice(results, 3)] == [0, 5, 10]
    assert next(numbers) == 16


def test_the_frames_before_a_fault_still_get_their_background():
    results = bgmodel.backgrounds(iter([FIRST] * 8 + ["text"]), window=4, method="median")
    assert [result.start for result in islice(results, 2)] == [0, 4]
    with pytest.raises(bgmodel.InputError, match="frame 8"):
        next(results)


def test_only_the_first_warnings_are_announced():
    frames = [FIRST, FIRST, FIRST[:40]] * 8
    with pytest.warns(bgmodel.BgmodelWarning) as caught:
        results = list(bgmodel.backgrounds(frames, window=3, method="median"))
    assert all(result.warnings for result in results)
    assert str(caught[1].message).startswith("the stretch from frame 3: ")
    assert [str(each.message) for each in caught[5:]] == ["3 later backgrounds had warnings too"]


@pytest.mark.slow
def test_pictures_are_named_by_their_first_frame(cli):
    write_video(Path("day.mp4"), np.concatenate([crossing(FIRST, 25), crossing(SECOND, 25)]))
    run = cli("estimate", "day.mp4", "--window", "1s", "--confidence", "doubt", "--json")
    names = [f"day_backgrounds/background_00000{start}.png" for start in ("00", "25")]
    found = [(each["output"], each["start"], each["time"]) for each in run.json["backgrounds"]]
    assert found == [(names[0], 0, 0), (names[1], 25, 1)]
    assert error(read_picture(names[1]), SECOND).mean() < 3
    assert read_picture("doubt/confidence_0000025.png").shape == (48, 64)
    assert "moved 1 file of an earlier run" in cli("estimate", "day.mp4", "--window", 50).err
    assert Path("day_backgrounds/earlier-1/background_0000025.png").exists()


def test_each_stretchs_panorama_is_transparent_where_nothing_was_seen(cli):
    wide = backdrop(160, 240)
    write_folder(Path("pan"), [wide[2 * n : 2 * n + 96, 5 * n : 5 * n + 128] for n in range(12)])
    cli("estimate", "pan", "--window", 12, "--panorama", "--method", "median", "-o", "out")
    alpha = read_picture("out/background_0000000.png")[..., 3]
    assert (alpha[2, 2], alpha[2, -3]) == (255, 0)


def test_a_time_lapse_holds_scenes_of_two_sizes(cli):
    write_folder(Path("photos"), [FIRST] * 3 + [SECOND.repeat(2, 0).repeat(2, 1)] * 3)
    run = cli("estimate", "photos", "--window", 3, "-o", "lapse.mkv")
    assert "stretched to 64x48" in run.err
    assert error(np.array(read_video("lapse.mkv")), [FIRST, SECOND]).mean() < 2


def test_deep_pictures_share_one_scale(cli):
    dusk = np.repeat([0.9, 1.1], 3)[:, None, None] * FIRST[..., 0] / FIRST[..., 0].max()
    tifffile.imwrite("dusk.tif", dusk.astype(np.float32), photometric="minisblack")
    cli("estimate", "dusk.tif", "--window", 3, "-o", "pictures")
    assert np.allclose(tifffile.imread("pictures/background_0000003.tif"), dusk[3], atol=0.01)

    tifffile.imwrite("dusk.tif", (dusk * 4095).astype(np.uint16), photometric="minisblack")
    assert "scaled to 8 bits" in cli("estimate", "dusk.tif", "--window", 3, "-o", "lapse.mkv").err
    before, after = read_video("lapse.mkv", "gray")
    assert after.mean() / before.mean() == pytest.approx(1.1 / 0.9, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*scaled to 8 bits")
@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
@pytest.mark.parametrize("live", [False, True])
def test_an_interrupted_time_lapse_is_kept_only_for_a_stream(tmp_path, live, depth):
    def pictures():
        yield from (FIRST.astype(depth), SECOND.astype(depth))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), LiveFiles() if live else Transaction() as files:
        write_timelapse(pictures(), tmp_path / "lapse.mp4", PLAIN, files)
    assert [len(read_video(file)) for file in tmp_path.iterdir()] == ([2] if live else [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_stream_gets_its_pictures_while_it_runs(tmp_path):
    stream = write_video(tmp_path / "camera.ts", passing(FIRST, 150)).read_bytes()
    command = [sys.executable, "-m", "bgmodel", "estimate", "-", "--window=1s", "--no-align"]
    second = tmp_path / "stream_backgrounds" / "background_0000025.png"
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE) as process:
        process.stdin.write(stream)
        process.stdin.flush()
        deadline = time.monotonic() + 60
        while not second.exists() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert error(read_picture(second), FIRST).mean() < 3


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("walk.mp4 --window 1", 2, "at least 2 frames"),
        ("walk.mp4 --window 0.01s", 2, "at least 2 frames"),
        ("walk.mp4 --window soon", 2, "number of frames"),
        ("walk.mp4 --window 5 -o one.png", 1, "give a folder, or a video"),
        ("walk.mp4 --window 5 -o walk.mp4", 1, "one of the inputs"),
        ("walk.mp4 --window 5 --confidence doubt.png", 2, "must be a folder"),
        ("walk.mp4 --window 5 --panorama -o lapse.mp4", 2, "must be a folder"),
        ("photos --window 2s", 2, "give --window in frames"),
    ],
)
def test_refusals(cli, video, arguments, status, words):
    write_folder(Path("photos"), [FIRST] * 2)
    assert cli("estimate", *arguments.split()).refused(status, words)
    assert sorted(path.name for path in Path().iterdir()) == ["photos", "walk.mp4"]
