import cv2
import numpy as np
import pytest
from filming import aim, corner_error

from bgmodel.camera.geometry.homographies import project
from bgmodel.camera.registration.pairs.motion_models import simplest_motion

SIZE = (320, 240)
LENS = np.array([[300, 0, 159.5], [0, 300, 119.5], [0, 0, 1]])


def fitted(motion, seed, left=0):
    """From 40 corners right of `left`, each off by a third of a pixel."""
    random = np.random.default_rng(seed)
    before = random.uniform((left, 0), SIZE, (40, 2))
    return simplest_motion(before, project(motion, before) + random.normal(0, 0.3, (40, 2)), SIZE)


@pytest.mark.parametrize("seed", range(5))
def test_a_turn_that_is_seen_in_a_strip_holds_for_the_whole_picture(seed):
    rotation, _ = cv2.Rodrigues(np.radians([3.0, -25, 2]))
    turn = aim(159.5, 119.5, (319, 239), zoom=1.1) @ LENS @ rotation @ np.linalg.inv(LENS)
    back = np.linalg.inv(fitted(turn, seed, left=240))
    assert corner_error(back @ turn, np.eye(3), SIZE) < 1.8


@pytest.mark.parametrize("seed", range(5))
def test_a_shift_gets_no_perspective(seed):
    assert not fitted(aim(260, 120, SIZE, roll=2), seed, left=100)[2, :2].any()


def test_a_wall_that_is_seen_from_aside_is_no_turn():
    slanted = aim(160, 120, SIZE, tilt=4e-4)
    assert corner_error(fitted(slanted, 0), slanted, SIZE) < 1.5
