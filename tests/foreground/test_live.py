"""One pass: `Subtractor`, `live` and `window`."""

import copy
import csv
import multiprocessing
import pickle
import signal
import subprocess
import sys
import time

import cv2
import numpy as np
import pytest
from media import read_picture, read_video, write_lossless
from scenes import backdrop, crossing, error, noisy, with_figure

import bgmodel

FIGURE = with_figure(np.zeros((96, 128), bool), 40, colour=True)


def applied(frames, **options):
    subtractor = bgmodel.Subtractor(**options)
    return [subtractor.apply(frame) for frame in frames]


def windowed(frames, **options):
    return list(bgmodel.subtract(frames, **options))


def areas(results):
    return np.array([np.count_nonzero(each.mask) for each in results])


@pytest.mark.parametrize("depth", [np.uint8(1), np.uint16(16), np.float32(1 / 255)])
@pytest.mark.slow
def test_someone_who_comes_and_stops_stays_foreground(scene, depth):
    places = [-18] * 15 + [0, 10, 20, 30] + [40] * 70
    results = applied(noisy([with_figure(scene, x) for x in places]) * depth)
    assert not areas(results[:15]).any()
    assert ((results[-1].mask > 0) != FIGURE).sum() < 30
    assert error(results[-1].background / depth, scene).mean() < 1.5


def test_the_place_of_someone_who_was_there_at_the_start_clears(scene):
    places = [40] * 20 + list(range(48, 140, 8)) + [140] * 5
    last = applied(noisy([with_figure(scene, x) for x in places]))[-1]
    assert not last.mask.any()
    assert error(last.background, scene).max() < 15


@pytest.mark.parametrize("run", [applied, windowed])
@pytest.mark.slow
def test_what_stays_for_a_window_joins_the_scene_and_so_does_its_place(scene, run):
    frames = noisy([with_figure(scene, 10 if number < 30 else 70) for number in range(70)])
    found = areas(run(frames, window=20))
    assert not found[:30].any()
    assert (found[30:47] > 850).all()
    assert not found[52:].any()


def test_a_window_starts_from_the_empty_scene(scene):
    places = range(10, 120, 4)
    found = areas(windowed(noisy([with_figure(scene, x) for x in places]), window=20))
    np.testing.assert_allclose(found[:25], 900, atol=30)


@pytest.mark.parametrize("run", [applied, windowed])
def test_masks_recover_from_a_cut_to_another_scene(scene, run):
    other = backdrop(seed=1)
    frames = noisy([scene] * 30 + [other] * 25 + [with_figure(other, 40)] * 3)
    results = run(frames, window=20)
    assert not areas(results[50:55]).any()
    assert ((results[-1].mask > 0) != FIGURE).sum() < 30


def test_a_thermal_stream_that_starts_blank(scene):
    frames = noisy([scene] * 15 + [with_figure(scene, 40)])[..., 1].astype(np.uint16) + 30000
    assert ((applied([frames[0] * 0, *frames])[-1].mask > 0) != FIGURE).sum() < 30


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_a_plain_scene_without_noise(dtype):
    black = np.zeros((96, 128), dtype)
    frames = [black] * 3 + [with_figure(black, x, colour=200) for x in range(10, 60, 3)]
    np.testing.assert_allclose(areas(applied(frames)), [0] * 3 + [900] * 17, atol=10)


def test_only_the_past_counts_and_a_refused_frame_changes_nothing(scene):
    frames = crossing(scene)
    whole = list(bgmodel.subtract(frames, live=True))
    subtractor, buffer = bgmodel.Subtractor(rate=10), np.empty_like(scene)
    for number in range(12):
        buffer[...] = frames[number]
        result = subtractor.apply(buffer)
        assert np.array_equal(result.mask, whole[number].mask)
        assert (result.index, result.time) == (number, number / 10)
        for other in (scene[1:], scene[..., 0], scene.astype(np.uint16)):
            with pytest.raises(bgmodel.InputError, match="before are 128x96 colour uint8"):
                subtractor.apply(other)


def test_a_fly_is_found_in_hd_video():
    floor = np.full((720, 1280), 180, np.uint8)
    results = applied(noisy([floor] * 6 + [with_figure(floor, 602, 302, (4, 4), 40)]))
    assert [(each.x, each.y) for each in results[-1].objects] == [(603.5, 303.5)]


def test_a_given_background_serves_from_the_first_frame(scene):
    (first,) = applied(noisy([with_figure(scene, 40)]), background=scene)
    assert ((first.mask > 0) != FIGURE).sum() < 30


@pytest.mark.parametrize(
    ("options", "message"),
    [({"window": 1}, "at least 2"), ({"window": "5s"}, "needs rate"), ({"rate": 0}, "above 0")],
)
def test_refusals(options, message):
    with pytest.raises(bgmodel.SettingError, match=message):
        bgmodel.Subtractor(**options)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("output", "stop"), [("out.mkv", "SIGINT"), ("out", "SIGKILL")])
@pytest.mark.slow
def test_a_pipe_that_is_stopped_leaves_whole_results(tmp_path, scene, output, stop):
    places = [-18] * 10 + [3 * number % 110 for number in range(190)]
    video = write_lossless(tmp_path / "in.mkv", noisy([with_figure(scene, x) for x in places]))
    table = tmp_path / "o.csv"
    command = [sys.executable, "-m", "bgmodel", "subtract", "-", "--live", "--objects", table]
    with subprocess.Popen([*command, "-o", tmp_path / output], stdin=subprocess.PIPE) as process:
        process.stdin.write(video.read_bytes()[: video.stat().st_size // 3])
        process.stdin.flush()  # and the pipe stays open, as a camera's would
        deadline = time.monotonic() + 60
        while not (table.exists() and table.read_text().count("\n") > 10):
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.02)
        process.send_signal(getattr(signal, stop))
        assert process.wait(60) == (0 if stop == "SIGINT" else -signal.SIGKILL)

    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert all(int(row["area"]) > 0 for row in rows)
    if output == "out":
        masks = [read_picture(path) for path in sorted((tmp_path / output).glob("*.png"))]
    else:
        masks = read_video(tmp_path / output, "gray")
    assert len(masks) >= int(rows[-1]["frame"])
    assert masks[15].any()


@pytest.mark.slow
def test_the_light_that_was_learnt_is_kept_when_the_camera_pans():
    scene, lit = backdrop(120, 260), np.zeros((120, 260))
    lit[34:86, 84:136] = 0.25
    lit = cv2.GaussianBlur(lit, (0, 0), 5)[..., None]
    frames = [(scene * (1 + lit * np.sin(n / 2)))[:, max(0, n - 60) :][:, :160] for n in range(100)]
    panning = applied(noisy(frames))[70:]
    assert np.mean([error(each.background, each.frame).mean() for each in panning]) < 2


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
@pytest.mark.slow
def test_a_copy_goes_on_as_the_original_does(scene, duplicate):
    frames, subtractor = crossing(scene, 40), bgmodel.Subtractor()
    for frame in frames[:20]:
        subtractor.apply(frame)
    twin = duplicate(subtractor)
    for frame in frames[20:]:
        assert np.array_equal(twin.apply(frame).mask, subtractor.apply(frame).mask)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:This process")
def test_so_does_a_fork(scene):
    frames, subtractor = crossing(scene, 40), bgmodel.Subtractor()
    for frame in frames[:20]:
        subtractor.apply(frame)
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def go_on():
        return areas(subtractor.apply(frame) for frame in frames[20:]).tolist()

    context.Process(target=lambda: theirs.send(go_on()), daemon=True).start()
    assert ours.poll(60) and ours.recv() == go_on()
