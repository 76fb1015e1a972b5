"""A run says where it may have missed something."""

import cv2
import numpy as np
import pytest
from scenes import backdrop, noisy

import bgmodel


def choppy(count=40):
    """Strong ripples over the right quarter of a plain scene."""
    frames = np.full((count, 96, 128), 120.0)
    for frame, ripples in zip(
        frames, np.random.default_rng(0).normal(0, 30, (count, 40, 6)), strict=True
    ):
        frame[:, 96:] += cv2.resize(ripples, (32, 96), interpolation=cv2.INTER_CUBIC)
    return noisy(frames)


def marked_share(frames, **options):
    return np.mean([each.mask > 0 for each in bgmodel.subtract(frames, align=False, **options)])


@pytest.mark.parametrize("live", [False, True])
def test_strong_changes_that_keep_being_rejected_get_a_place_and_a_flag(live):
    with pytest.warns(bgmodel.BgmodelWarning) as said:
        assert marked_share(choppy(), live=live) < 0.02
    (message,) = (str(each.message) for each in said)
    assert "at the right (x 96 to 128, y 0 to 96)" in message
    assert "--sensitivity 0.8" in message


@pytest.mark.slow
def test_an_endless_run_is_told_as_it_goes_and_only_once():
    subtractor = bgmodel.Subtractor(align=False, sensitivity=0.55)
    with pytest.warns(bgmodel.BgmodelWarning, match="strong changes") as said:
        for frame in choppy(210):
            subtractor.apply(frame)
    assert len(said) == 1


@pytest.mark.parametrize(
    "options",
    [{"sensitivity": 0.3}, {"threshold": 200}, {"roi": np.tile(np.arange(128) < 80, (96, 1))}],
)
def test_no_warning_about_what_the_user_has_turned_away(options, recwarn):
    assert marked_share(choppy(), **options) < 0.02
    assert not recwarn.list


@pytest.mark.slow
def test_a_live_scene_that_never_settles_is_reported(recwarn):
    marked_share(noisy([2.0 * backdrop(seed=n // 20) - 125 for n in range(180)]), live=True)
    assert any("learnt anew" in str(each.message) for each in recwarn)
