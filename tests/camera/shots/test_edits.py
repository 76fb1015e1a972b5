import numpy as np
import pytest
from filming import WIDE, pan
from scenes import backdrop, error, noisy, with_figure

import bgmodel

ROOM, YARD, HALL = (backdrop(120, 160, seed) for seed in (1, 2, 3))


def dissolve(old, new, count):
    return [(1 - time) * old + time * new for time in np.linspace(0, 1, count + 2)[1:-1]]


def fade(old, new, count, level=0):
    blank = np.full(old.shape, level)
    return [*dissolve(old, blank, count // 2), blank, *dissolve(blank, new, count // 2)]


def estimate(frames, warning):
    with pytest.warns(bgmodel.BgmodelWarning, match=warning):
        return bgmodel.estimate(noisy(frames), method="median")


@pytest.mark.parametrize("first", ["fixed", "panning"])
def test_a_cut_is_named_and_the_shorter_scene_left_out(first):
    scene = pan(step=0 if first == "fixed" else 3)
    frames = noisy([*scene, *[backdrop(120, 160, seed=1)] * 15])
    with pytest.warns(bgmodel.BgmodelWarning, match="15 frames .* cut at frame 30"):
        image = bgmodel.estimate(frames, method="median").image
    assert min(error(image, frame).mean() for frame in scene) < 1.5


@pytest.mark.slow
def test_the_longest_of_several_scenes_is_kept_and_both_its_cuts_are_named():
    frames = [*[ROOM] * 14, *[YARD] * 12, *[HALL] * 18, *pan(12, 0), *[ROOM[::-1]] * 14]
    result = estimate(frames, "52 frames .* cut at frame 26, frame 44, .* scene of frame 26")
    assert result.frames_used == 18
    assert error(result.image, HALL).mean() < 1.5


def test_a_scene_that_comes_back_counts_as_a_whole():
    result = estimate([*[ROOM] * 12, *[YARD] * 18, *[ROOM] * 12], "cut at frame 12, frame 30")
    assert result.frames_used == 24
    assert error(result.image, ROOM).mean() < 1.5


def test_a_cut_from_a_fixed_view_to_a_pan_is_named():
    assert estimate([*[ROOM] * 30, *pan(20)], "20 frames .* cut at frame 30").frames_used == 30


@pytest.mark.parametrize(
    "blend",
    [
        dissolve(ROOM, WIDE[20:140, :160], 5),
        dissolve(ROOM, WIDE[20:140, :160], 25),
        fade(ROOM, WIDE[20:140, :160], 11),
        fade(ROOM, WIDE[20:140, :160], 11, level=255),
    ],
    ids=["short dissolve", "long dissolve", "through black", "through white"],
)
@pytest.mark.parametrize("step", [0, 1], ids=["fixed", "panning"])
@pytest.mark.slow
def test_a_blend_is_named_and_does_not_join_two_scenes(blend, step):
    scene = pan(40, step)
    result = estimate([*[ROOM] * 20, *blend, *scene], "cut at frame")
    named = int(result.warnings[0].split("cut at frame ")[1].split(",")[0])
    assert 20 <= named < 20 + len(blend)
    assert 35 <= result.frames_used <= 40 + len(blend) // 2  # the half that is mostly this scene
    assert min(error(result.image, frame).mean() for frame in scene) < 1.5


def test_a_fade_back_to_the_same_scene_is_no_cut():
    frames = [*[ROOM] * 20, *fade(ROOM, ROOM, 11), *[ROOM] * 20]
    result = bgmodel.estimate(noisy(frames), method="median")
    assert (result.warnings, result.frames_used) == ((), 51)


@pytest.mark.slow
def test_a_change_as_slow_as_dusk_is_no_cut():
    frames = [*[ROOM] * 100, *dissolve(ROOM, YARD, 400), *[YARD] * 100]
    result = bgmodel.estimate(noisy(frames), method="median", max_frames=60)
    assert (result.warnings, result.frames_used) == ((), 60)


def test_a_pan_that_starts_slowly_is_no_dissolve():
    frames = [*pan(15, 0), *pan(40, 1), *[pan(40, 1)[-1]] * 15]
    result = bgmodel.estimate(noisy(frames), method="median")
    assert (result.warnings, result.frames_used) == ((), 70)


@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.slow
def test_frames_beyond_a_cut_get_empty_masks_and_a_warning():
    frames = noisy([*[YARD] * 12, *[with_figure(ROOM, 4 * n, 40) for n in range(30)], *[HALL] * 12])
    with pytest.warns(bgmodel.BgmodelWarning, match="24 frames could not be found"):
        is_marked = [each.mask.any() for each in bgmodel.subtract(frames)]
    assert is_marked == [False] * 12 + [True] * 30 + [False] * 12
