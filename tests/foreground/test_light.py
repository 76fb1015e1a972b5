"""Changes of the scene that are not objects, while someone walks through it."""

import cv2
import numpy as np
import pytest
from scenes import backdrop, noisy, with_figure

import bgmodel

COUNT = 48
ROWS, COLUMNS = np.mgrid[:96, :128]


def lamp(picture, number):
    glow = np.exp(-((COLUMNS - 40) ** 2 + (ROWS - 40) ** 2) / 1200)
    return picture * (1 + glow[..., None] * (0.5, 0.4, 0.2) * (number % 16 > 9))


def sun_on_one_wall(picture, number):
    sun = (1 + np.sin(number / 4)) / 2
    return picture * (0.7 + sun * np.where(COLUMNS > 80, 0.6, 0.15))[..., None]


def swaying_shadows(picture, number):
    sway = 6 * np.sin(number / 3)
    leaves = (np.sin((COLUMNS + sway) / 5) * np.sin(ROWS / 6) > 0.2) * (ROWS > 48)
    return picture * (1 - 0.3 * cv2.GaussianBlur(leaves * 1.0, (0, 0), 2.5))[..., None]


def grey_at_night(picture, number):
    return picture if number < 32 else np.dstack([picture @ (0.299, 0.587, 0.114)] * 3)


def white_balance(picture, number):
    return picture if number < 32 else picture * (1.15, 1, 0.85)


def walk(scene, change):
    places = np.linspace(0, 110, COUNT).astype(int)
    frames = noisy([change(with_figure(scene, x), n) for n, x in enumerate(places)])
    truths = [with_figure(np.zeros(scene.shape[:2], bool), x, colour=True) for x in places]
    return frames, np.array(truths)


def f_measure(results, truths):
    found = np.array([each.mask for each in results]) > 0
    return 2 * (found & truths).sum() / (found.sum() + truths.sum())


@pytest.mark.parametrize(
    "change", [lamp, sun_on_one_wall, swaying_shadows, grey_at_night, white_balance]
)
@pytest.mark.slow
def test_each_frame_has_its_own_background(scene, change):
    frames, truths = walk(scene, change)
    results = list(bgmodel.subtract(frames))
    assert f_measure(results, truths) > 0.95
    errors = [np.abs(each.background - change(scene, each.index) * 1.0) for each in results]
    assert np.mean(errors) < 2.5


@pytest.mark.parametrize(("options", "settled"), [({}, 24), ({"live": True}, 40)])
def test_a_room_with_its_lamps_off(scene, options, settled):
    dark = scene * 0.12 * (1 + COLUMNS / 100)[..., None] + backdrop(seed=1) * 0.08
    dark[20:40, 90:115] = 240  # a screen, which stays on
    frames = noisy([scene] * 24 + [dark] * 23 + [with_figure(dark, 40, colour=90)])
    *empty, last = list(bgmodel.subtract(frames, **options))[settled:]
    assert not any(each.mask.any() for each in empty)
    assert f_measure([last], with_figure(np.zeros((96, 128), bool), 40, colour=True)[None]) > 0.95


@pytest.mark.filterwarnings("ignore:.*doubtful")  # the wall in sun and in shade fit equally well
def test_someone_who_stands_while_the_light_changes_is_not_learnt(scene):
    places = [40 + 8 * max(0, number - 20) for number in range(COUNT)]
    frames = noisy([sun_on_one_wall(with_figure(scene, x), n) for n, x in enumerate(places)])
    figure = with_figure(np.zeros((96, 128), bool), 40, colour=True)
    assert f_measure(list(bgmodel.subtract(frames))[:20], np.array([figure] * 20)) > 0.95


@pytest.mark.parametrize(("options", "least"), [({}, 0.93), ({"live": True}, 0.85)])
@pytest.mark.slow
def test_a_camera_that_pans(options, least):
    wide = backdrop(120, 300)
    views = [wide[:, 3 * n : 3 * n + 160] for n in range(40)]
    places = [max(-18, 4 * n - 40) for n in range(40)]
    frames = noisy([with_figure(view, x) for view, x in zip(views, places, strict=True)])
    truths = np.array([with_figure(np.zeros((120, 160), bool), x, colour=True) for x in places])
    results = list(bgmodel.subtract(frames, **options))
    assert f_measure(results, truths) > least
    assert results[-1].aligned
    assert np.median(np.abs(results[30].background - views[30].astype(float))) <= 2
