import cv2
import numpy as np
import pytest
from filming import WIDE, pan
from scenes import backdrop, crossing, noisy, swarm

import bgmodel


def lorry():
    """Most of the view slides by a camera that is fixed."""
    frames, side = pan(40, 0), backdrop(90, 400, seed=3)
    for number in range(15, 25):
        frames[number, 15:105, 20:140] = side[:, 3 * number : 3 * number + 120]
    return noisy(frames)


def shake():
    return noisy([WIDE[20 + n % 3 * 2 :, 20 + n % 4 * 2 :][:120, :160] for n in range(30)])


@pytest.mark.parametrize(
    ("footage", "moves"),
    [(lambda: crossing(WIDE), False), (lorry, False), (shake, True), (lambda: noisy(pan()), True)],
)
@pytest.mark.slow
def test_backgrounds_and_masks_agree_on_whether_the_camera_moves(footage, moves):
    frames = footage()
    assert bgmodel.estimate(frames).aligned == moves
    assert {each.aligned for each in bgmodel.subtract(frames)} == {moves}


@pytest.mark.parametrize("count", [150, 300])
@pytest.mark.slow
def test_a_swarm_that_a_tracker_can_follow_is_not_the_camera(count):
    with pytest.warns(bgmodel.BgmodelWarning, match="were not aligned.*use --align"):
        result = bgmodel.estimate(swarm(count)[0], method="median")
    assert (result.aligned, result.frames_used) == (False, 80)


@pytest.mark.slow
def test_someone_who_sways_before_a_shaded_screen_is_not_the_camera():
    down, across = np.mgrid[:150, :240]
    screen = np.dstack([200 - 0.004 * ((across - 120) ** 2 + (down - 60) ** 2)] * 3)
    frames = np.stack([screen] * 40)
    for frame, shift in zip(
        frames, np.rint(6 * np.sin(np.arange(40) / 5)).astype(int), strict=True
    ):
        frame[20:, 70 + shift : 170 + shift] = WIDE[:130, :100]
    assert not bgmodel.estimate(noisy(frames), method="median").aligned


@pytest.mark.parametrize("dimmed", [0, 16])
@pytest.mark.slow
def test_parts_on_a_belt_are_not_a_pan_though_the_light_is_dim_at_each_end(dimmed):
    down, across = np.mgrid[:150, :240]
    ground = 200 - 0.002 * ((across - 120) ** 2 + (down - 60) ** 2)
    belt, random = np.ones((150, 480)), np.random.default_rng(0)
    for x, y in random.integers((0, 10), (470, 130), (36, 2)):
        belt[y : y + 7, x : x + 9] = random.uniform(0.2, 0.6)
    frames = np.stack([ground * belt[:, 3 * n : 3 * n + 240] for n in range(80)])
    frames[:dimmed] *= 0.8
    frames[80 - dimmed :] *= 0.8
    assert not bgmodel.estimate(noisy(frames), method="median").aligned


@pytest.mark.slow
def test_a_slow_zoom_is_motion():
    def zoomed(factor):
        matrix = cv2.getRotationMatrix2D((160, 120), 0, factor)
        return cv2.warpAffine(scene, matrix, (320, 240), None, cv2.INTER_CUBIC)

    scene = backdrop(240, 320)
    frames = noisy([zoomed(factor) for factor in np.linspace(1, 1.04, 60)])
    assert bgmodel.estimate(frames, method="median").aligned
