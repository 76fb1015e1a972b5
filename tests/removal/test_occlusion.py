"""Whoever never leaves is removed with no options, and the scene's own motion is not."""

import warnings
from pathlib import Path

import cv2
import numpy as np
import pytest
from media import read_picture, write_lossless
from scenes import (
    WALL,
    backdrop,
    crossing,
    fidgeting,
    in_every_depth,
    noisy,
    with_figure,
    wrong_pixels,
)

import bgmodel
from bgmodel.removal.occlusion import GhostEvidence
from bgmodel.removal.occlusion.classifier import ClassifiedFrames
from bgmodel.removal.occlusion.features import with_gaps_closed
from bgmodel.removal.occlusion.hiding import without_hidden_scenery

INVENTED = r"\d+\.\d% of the picture is invented, most of it at the centre"


def quietly(footage, **options):
    with warnings.catch_warnings(action="ignore", category=bgmodel.BgmodelWarning):
        return bgmodel.estimate(footage, **options)


@pytest.mark.slow
def test_someone_who_never_leaves_is_removed_marked_and_reported():
    frames, hidden = fidgeting()
    with pytest.warns(bgmodel.BgmodelWarning, match=INVENTED):
        result = bgmodel.estimate(frames)
    assert wrong_pixels(result.image, WALL) == 0
    assert result.filled[hidden].all() and result.filled.sum() < 3 * hidden.sum()
    assert result.confidence[result.filled].max() == 0
    assert result.doubts == () and not result.doubtful.any()
    assert np.array_equal(result.image, quietly(frames).image)


@pytest.mark.slow
def test_real_only_keeps_them_and_reports_their_shape():
    frames, hidden = fidgeting()
    with pytest.warns(bgmodel.BgmodelWarning, match="never leaves.*leave out --real-only"):
        result = bgmodel.estimate(frames, real_only=True)
    assert result.filled is None
    assert result.image[hidden].min(axis=1).max() < 140
    assert np.array_equal(result.doubtful, quietly(frames).filled)
    (doubt,) = result.doubts
    box = doubt.left, doubt.top, doubt.width, doubt.height
    assert box == cv2.boundingRect(result.doubtful.view(np.uint8))


def sunlit(scene, gains):
    """One face of a building brightens as a cloud moves off."""
    frames = np.stack([scene.astype(float)] * len(gains))
    frames[:, 30:70, 50:80] *= gains[:, None, None, None]
    return noisy(frames)


@pytest.mark.parametrize("change", [0.2, 0.4])
@pytest.mark.slow
def test_scenery_that_the_sun_comes_out_on_is_not_removed(change):
    gains, front = np.linspace(1 - change, 1 + change, 40), WALL.copy()
    front[30:70, 50:80] = 40 + 60 * ((np.indices((40, 30, 1)) // 5).sum(axis=0) % 2)
    assert quietly(sunlit(backdrop(), gains)).filled is None
    result = quietly(sunlit(front, gains))
    assert result.filled is None
    assert "stirring" not in [doubt.reason for doubt in result.doubts]


@pytest.mark.parametrize(
    ("still_frames", "width", "changed_rows", "is_scene"),
    [(4, 32, 50, True), (4, 10, 50, False), (1, 32, 50, False), (4, 32, 10, False)],
)
def test_what_is_still_unless_something_larger_hides_it_is_scenery(
    still_frames, width, changed_rows, is_scene
):
    """The network takes a post for an object, and in most frames a figure stands in its place."""
    objects, distances = np.zeros((2, 12, 96, 128), np.float32)
    objects[:, 30:80, 60:68] = 1
    figure = np.s_[still_frames:, 30:80, 64 - width // 2 : 64 + width // 2]
    objects[figure], distances[still_frames:, 30 : 30 + changed_rows] = 1, 60
    frames, post = np.stack([WALL] * 12), objects[0] > 0
    classified = ClassifiedFrames([*range(12)], frames, np.ones(objects.shape, bool), objects)
    kept = without_hidden_scenery(post, GhostEvidence(WALL, [*frames], classified, distances))
    assert np.array_equal(kept, post & (not is_scene))


@in_every_depth
@pytest.mark.slow
def test_any_depth(convert):
    image, truth = quietly(convert(fidgeting()[0])).image, convert(WALL)
    step = np.ptp(convert(np.uint8([[[0] * 3, [255] * 3]]))) / 255
    assert wrong_pixels(image / step, truth / step) == 0


@pytest.mark.slow
def test_a_turned_video_gets_a_transparent_hole_in_the_right_place(cli):
    frames, hidden = fidgeting()
    turned = np.rot90(frames, -1, axes=(1, 2))
    write_lossless(Path("in.mkv"), turned, prepare=lambda stream: stream.set_display_rotation(90))
    (warning,) = cli("estimate", "in.mkv", "--no-fill", "--json").json["warnings"]
    assert "is left transparent" in warning
    alpha = cv2.imread("in_background.png", cv2.IMREAD_UNCHANGED)[..., 3]
    assert not alpha[hidden].any() and alpha.mean() > 200


@pytest.mark.slow
def test_a_loose_box_costs_no_more_scenery_than_no_box():
    frames, hidden = fidgeting()
    result = bgmodel.estimate(frames, remove=(36, 6, 42, 88))
    assert wrong_pixels(result.image, WALL) == 0
    assert result.filled.sum() < 3 * hidden.sum() < 42 * 88


@pytest.mark.slow
def test_a_box_around_something_still_removes_it_beside_a_ghost():
    frames, _ = fidgeting(with_figure(WALL, 100))
    assert wrong_pixels(quietly(frames).image, WALL) > 800
    assert wrong_pixels(quietly(frames, remove=(96, 21, 26, 58)).image, WALL) == 0


@pytest.mark.slow
def test_masks_find_them_unless_the_background_is_real_only():
    frames, hidden = fidgeting()
    with pytest.warns(bgmodel.BgmodelWarning):
        found, kept = (next(bgmodel.subtract(frames, real_only=real)) for real in (False, True))
    assert (found.mask[hidden] > 0).mean() > 0.95
    assert (kept.mask[hidden] > 0).mean() < 0.95


@pytest.mark.slow
def test_a_batch_does_its_work_again_when_real_only_changes(cli):
    write_lossless(Path("in.mkv"), fidgeting()[0])
    wrong = []
    for flags in ([], ["--real-only"]):
        cli("batch", "in.mkv", "-o", "out", *flags)
        wrong.append(wrong_pixels(read_picture(next(Path("out").glob("in*.png"))), WALL))
    assert wrong[0] == 0 and wrong[1] > 500


def rippled(scene, random):
    flow = cv2.resize(random.normal(0, 1.5, (12, 16, 2)).astype(np.float32), scene.shape[1::-1])
    flow[:40] = 0
    grid = np.dstack(np.indices(scene.shape[:2], np.float32)[::-1])
    return cv2.remap(scene, grid + flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def with_a_screen(scene, random):
    frame = with_figure(scene, 38, 18, (34, 44), (10, 10, 10))
    frame[21:49, 41:79] = backdrop(28, 38, seed=int(random.integers(3)))
    return frame


@pytest.mark.parametrize("effect", [rippled, with_a_screen])
def test_a_restless_scene_is_not_filled(scene, effect):
    random = np.random.default_rng(0)
    assert quietly(noisy([effect(scene, random) for _ in range(40)])).filled is None


def test_a_clean_result_is_the_same_with_real_only(scene):
    plain, real = (bgmodel.estimate(crossing(scene), real_only=real) for real in (False, True))
    assert plain.filled is None and np.array_equal(plain.image, real.image)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"real_only": True, "fill": False}, "give one of them"),
        ({"real_only": True, "ignore": np.zeros((24, 96, 128), bool)}, "blanked"),
        ({"remove": "doubts", "method": "median"}, "needs the local method"),
        ({"remove": "doubts", "rank": 2}, "needs the local method"),
    ],
)
def test_options_that_cannot_work_are_refused(scene, options, message):
    with pytest.raises(bgmodel.SettingError, match=message):
        bgmodel.estimate(crossing(scene), **options)


def test_a_gap_in_a_frames_view_repeats_the_last_sight_or_else_the_first():
    frames = np.arange(1, 6, dtype=np.uint8).reshape(5, 1, 1, 1).repeat(3, axis=3)
    shown = np.array([False, True, False, True, False]).reshape(5, 1, 1)
    assert with_gaps_closed(frames, shown)[:, 0, 0, 0].tolist() == [2, 2, 2, 4, 4]
