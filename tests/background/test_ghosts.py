"""The kinds of footage that leave ghosts, and the doubt that remains."""

import warnings

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import backdrop, leaves, lingering, noisy, with_figure, wrong_pixels

import bgmodel
from bgmodel.background.local.evidence import Evidence
from bgmodel.background.local.views import candidate_views


def ghost_share(frames, scene):
    """The share of the result that is solidly over 25 levels wrong."""
    image = bgmodel.estimate(frames, align=False).image
    wrong = np.abs(image.astype(float) - scene).mean(axis=2) > 25
    return cv2.erode(wrong.view(np.uint8), np.ones((3, 3), np.uint8)).mean()


@st.composite
def passers(draw):
    """Colour, texture, size, a path of straight legs with rests, and a time on stage."""
    point = st.tuples(st.integers(0, 127), st.integers(0, 95))
    return (
        draw(st.tuples(*[st.integers(0, 255)] * 3)),
        draw(st.sampled_from([0, 0.3, 1])),
        draw(st.tuples(st.integers(4, 30), st.integers(4, 30))),
        draw(st.lists(point, min_size=1, max_size=4)),
        draw(st.integers(0, 39)),
    )


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 99), st.lists(passers(), min_size=1, max_size=3))
@pytest.mark.slow
def test_no_ghost_where_each_pixel_is_uncovered_in_most_frames(seed, objects):
    scene = backdrop(seed=seed)
    frames = np.stack([scene] * 40)
    stay = 18 // len(objects)  # so that together they cover a pixel in under half of the frames
    for colour, texture, axes, path, first in objects:
        paint = (colour + texture * (backdrop(seed=seed + 1) - 125.0)).clip(0, 255)
        times = np.linspace(0, len(path) - 1, stay)
        xs, ys = (np.interp(times, range(len(path)), axis) for axis in zip(*path, strict=True))
        for frame, x, y in zip(frames[first:], xs.astype(int), ys.astype(int), strict=False):
            cover = cv2.ellipse(np.zeros((96, 128), np.uint8), (x, y), axes, 0, 0, 360, 1, -1) > 0
            frame[cover] = np.roll(paint, (y, x), axis=(0, 1))[cover]
    assert ghost_share(noisy(frames), scene) == 0


def test_a_disc_that_one_photo_of_eight_has_is_not_pasted_in(scene):
    colours = np.random.default_rng(0).integers(0, 255, (8, 3)).tolist()
    photos = [cv2.circle(scene.copy(), (14 * n + 14, 48), 9, c, -1) for n, c in enumerate(colours)]
    assert np.array_equal(bgmodel.estimate(photos).image, scene)


def test_a_flat_thing_that_rests_on_a_busy_scene(scene):
    assert ghost_share(lingering(scene, share=0.55, size=(50, 44)), scene) == 0


def test_passers_by_are_not_taken_for_a_thermal_camera_s_noise(scene):
    frames = lingering(scene)[..., 1]
    for number, frame in enumerate(frames):
        frame[76:, :100] = 255 * (number % 2)
    image = bgmodel.estimate(frames + np.uint16(8000), align=False).image
    assert wrong_pixels(image[:70] - 8000.0, scene[:70, :, 1]) == 0


@pytest.mark.parametrize("zero", [300, 7000])
@pytest.mark.slow
def test_a_pedestal_changes_nothing_though_most_of_the_picture_moves(scene, zero):
    frames = lingering(scene, colour=45)[..., 1]
    frames[:, :, 70:] = [leaves(scene, seed)[:, 70:, 1] for seed in range(len(frames))]
    frames[:, 78:] = [leaves(scene, seed)[78:, :, 1] for seed in range(len(frames))]
    frames[::4] = lingering(scene, colour=45)[::4, ..., 1]
    with warnings.catch_warnings(action="ignore"):
        plain, raised = (bgmodel.estimate(frames + np.uint16(each)).image for each in (0, zero))
    assert (
        wrong_pixels(raised - float(zero), scene[..., 1]) <= wrong_pixels(plain, scene[..., 1]) + 20
    )


def test_a_clear_bottle_that_stands_for_most_of_the_clip():
    wall = (backdrop() // 16 + 140).astype(np.uint8)
    bottle = wall.astype(float)
    bottle[30:80, 60:72] *= (0.82, 0.96, 1.03)
    image = bgmodel.estimate(noisy([bottle] * 50 + [wall] * 10)).image
    assert wrong_pixels(image, wall, levels=8) == 0


def test_a_thin_shadow_that_sweeps_to_and_fro():
    ground = backdrop(240, 320) // 8 + 140
    frames = np.stack([ground] * 40)
    for frame, row in zip(frames, [115, 115, 120, 115, 110] * 8, strict=True):
        frame[row : row + 5] = frame[row : row + 5] * 0.75
    assert wrong_pixels(bgmodel.estimate(noisy(frames)).image, ground, levels=15) == 0


def test_the_wide_faint_shadow_of_someone_who_stays_for_most_of_the_clip(scene):
    y, x = np.mgrid[:96, :128]
    shadow = 6 * np.exp(-((x - 85) ** 2 + (y - 60) ** 2) / 500)[..., None]
    frames = noisy([with_figure(scene - shadow, 20)] * 50 + [scene] * 10)
    darkening = scene - bgmodel.estimate(frames).image.astype(float)
    assert darkening[50:70, 75:95].mean() < 1


@pytest.mark.parametrize("speed", [2, 3, 7])
@pytest.mark.slow
def test_flat_boxes_that_cover_a_lane_most_of_the_time(scene, speed):
    random = np.random.default_rng(speed)
    train = np.full((128 + 150 * speed + 40, 3), -1)
    for left in range(0, len(train), 30):
        train[left : left + 20] = random.integers(0, 255, 3)
    frames = np.stack([scene] * 150)
    for number, frame in enumerate(frames):
        boxes = train[number * speed :][:128]
        frame[60:76] = np.where(boxes < 0, frame[60:76], boxes)
    assert ghost_share(noisy(frames), scene) == 0


def test_clear_views_that_last_one_frame(scene):
    frames = [scene if number % 12 == 5 else leaves(scene, number) for number in range(96)]
    assert ghost_share(noisy(frames), scene) == 0


def test_cars_that_come_head_on():
    road = (backdrop(180, 320, seed=1) // 8 + 100).astype(np.uint8)
    colours = np.random.default_rng(0).integers(0, 255, (5, 3))
    frames = []
    for time in range(0, 240, 3):
        frame = road
        for car, colour in enumerate(colours, start=-3):
            if 0 < (way := (80 * car + time) / 130) < 1:
                scale = 1 / (1.08 - way)
                size = (int(7 * scale), int(9 * scale))
                frame = with_figure(frame, int(150 + 3 * scale), int(22 + 16 * scale), size, colour)
        frames.append(frame)
    assert ghost_share(noisy(frames), road) == 0


def test_flicker_and_drift_give_the_mean_brightness_and_nearly_its_noise(scene):
    gains = (1 + 0.03 * np.sin(np.arange(100) * 2.1)) * np.linspace(0.97, 1.03, 100)
    frames = noisy(scene * gains[:, None, None, None], 5)
    image, mean = bgmodel.estimate(frames).image, frames.mean(axis=0).round()
    assert abs(image.mean() - mean.mean()) < 0.5
    assert (image - scene * gains.mean()).std() < 1.15 * (mean - scene * gains.mean()).std()


@pytest.mark.parametrize(
    ("turns", "place"), [(0, r"top right \(x 8\d to 12\d, y \d to 4\d"), (2, "bottom left")]
)
def test_two_views_that_fit_equally_well_are_doubted_and_located(scene, turns, place):
    red, blue = (with_figure(scene, 86, 4, (36, 36), c) for c in ((230, 30, 30), (30, 30, 230)))
    frames = np.rot90(noisy([red] * 20 + [blue] * 20), turns, axes=(1, 2))
    with pytest.warns(bgmodel.BgmodelWarning, match=f"doubtful, most of it at the {place}"):
        confidence = np.rot90(bgmodel.estimate(frames).confidence, -turns)
    assert confidence[22, 104] < 0.1 < 0.9 < confidence[70, 30]


def test_someone_who_only_starts_to_leave_is_announced():
    wall = backdrop() // 8 + 170
    frames = noisy([with_figure(wall, x, 15, (66, 30)) for x in [20] * 97 + [23, 26, 29]])
    with pytest.warns(bgmodel.BgmodelWarning, match=r"at the left \(x 1\d to 5\d.*moved away"):
        bgmodel.estimate(frames)


def test_a_ghost_does_not_hide_the_doubt_of_another_place():
    wall = backdrop() // 8 + 170
    red, blue = (with_figure(wall, 86, 4, (36, 36), c) for c in ((230, 30, 30), (30, 30, 230)))
    places = enumerate([20] * 97 + [23, 26, 29])
    frames = noisy([with_figure(red if n < 50 else blue, x, 15, (66, 30)) for n, x in places])
    with pytest.warns(bgmodel.BgmodelWarning):
        ghost, doubt = bgmodel.estimate(frames).warnings
    assert "at the left" in ghost and "moved away" in ghost
    assert "doubtful, most of it at the top right" in doubt


@pytest.mark.parametrize(("motion", "lightened"), [(0, True), (40, False)])
def test_a_thin_dark_line_is_lightened_only_if_it_is_seen_lit_at_rest(motion, lightened):
    """Otherwise it is a plinth, and what was light was a passer-by's bag."""
    levels = np.full((40, 1, 12, 12), 120, np.uint8)
    levels[:38, :, 6, 3:9] = 50
    moving = np.zeros((40, 12, 12), np.float32)
    moving[38:] = motion
    evidence = Evidence(levels, np.ones_like(moving), moving, None, np.arange(40))
    views = candidate_views(evidence, levels[0], np.exp(-np.arange(256.0) / 6))
    assert (views.levels[-1, 0, 6, 3:9] == 120).all() == lightened
