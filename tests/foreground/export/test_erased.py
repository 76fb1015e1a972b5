import cv2
import numpy as np
import pytest
from scenes import backdrop, noisy, with_figure

import bgmodel
from bgmodel.foreground.export.erasing import erased

SCENE = backdrop(190, 250)
FIGURE = np.s_[40:100, 60:84]


def last_erased(picture, noise=1.5, **options):
    frames = noisy([*[SCENE] * 30, with_figure(picture, 60, 40, (60, 24))], noise)
    return erased([*bgmodel.subtract(frames, **options)][-1]), frames[-1]


def smooth_error(picture, truth):
    return np.abs(cv2.blur(picture - np.float32(truth), (7, 7)))


def test_a_long_soft_shadow_and_a_reflection_go_with_their_object():
    shade = cv2.GaussianBlur(with_figure(np.ones((190, 250)), 80, 85, (25, 130), 0.92), (0, 0), 6)
    picture = SCENE * shade[..., None]
    picture[104:160, 60:84] += 0.08 * (np.array((20, 25, 70)) - picture[104:160, 60:84])
    assert smooth_error(picture, SCENE).max() > 10
    assert smooth_error(last_erased(picture)[0], SCENE).max() < 2.5


@pytest.mark.parametrize("noise", [2, 6])
def test_the_patch_has_the_frames_grain(noise):
    grain = last_erased(SCENE, noise)[0] - np.float32(SCENE)
    assert grain[FIGURE].std() == pytest.approx(noise, rel=0.12)
    by_column = grain[40:100, 30:120].std(axis=(0, 2))
    assert 0.75 * noise < by_column.min() < by_column.max() < 1.25 * noise


def test_the_patch_has_no_outline_in_light_that_the_model_lacks():
    lit = SCENE + np.linspace(-9, 9, 250)[:, None]
    picture, _ = last_erased(lit, background=SCENE, threshold=30)
    across = (picture - lit)[50:90].mean(axis=(0, 2))
    assert np.abs(across).max() < 2  # the light there is 4 levels from the background


def test_what_the_options_drop_stays():
    picture, frame = last_erased(with_figure(SCENE, 130, 40, (60, 24)), roi=(0, 0, 100, 190))
    assert smooth_error(picture, SCENE)[FIGURE].max() < 3
    assert np.array_equal(picture[40:100, 130:154], frame[40:100, 130:154])


def test_a_faint_change_is_not_followed_out_of_the_region():
    shade = cv2.GaussianBlur(with_figure(np.ones((190, 250)), 80, 85, (25, 130), 0.97), (0, 0), 6)
    picture, frame = last_erased(SCENE * shade[..., None], roi=(0, 0, 100, 190))
    assert smooth_error(picture, SCENE)[FIGURE].max() < 3
    assert np.array_equal(picture[:, 110:], frame[:, 110:])
