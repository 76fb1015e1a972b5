from pathlib import Path

import numpy as np
import pytest
from figures import WIDE, inside, is_dark, standing
from media import read_picture, write_folder, write_video
from scenes import backdrop, crossing, error, noisy, with_figure, wrong_pixels

import bgmodel

PLACES = [40] * 26 + [46, 52, 58, 64]


def masks_for(places):
    return np.stack([with_figure(np.zeros((96, 128), bool), x, colour=True) for x in places])


@pytest.mark.parametrize("method", ["local", "median", "global"])
def test_every_pixel_that_any_frame_shows_is_real(scene, method):
    result = bgmodel.estimate(standing(scene, PLACES), ignore=masks_for(PLACES), method=method)
    assert not result.filled.any()
    assert wrong_pixels(result.image, scene) == 0


def test_even_if_the_sample_lacks_that_frame(scene):
    places = [40] * 17 + [90] + [40] * 22
    result = bgmodel.estimate(standing(scene, places), ignore=masks_for(places), max_frames=4)
    assert not result.filled.any()
    assert wrong_pixels(result.image, scene) == 0


def test_what_is_always_ignored_is_filled_whatever_it_held(scene):
    places = [40] * 16 + [46] * 4
    one, other = (
        bgmodel.estimate(standing(scene, places, colour=colour), ignore=masks_for(places))
        for colour in ((0, 0, 0), (255, 0, 255))
    )
    assert np.array_equal(one.filled, inside((46, 25, 12, 50)))
    assert np.array_equal(one.image, other.image)
    assert not is_dark(one.image).any()


def test_others_who_pass_or_linger_still_go(scene):
    others = [with_figure(scene, 90 + 8 * max(0, n - 20)) for n in range(30)]
    frames = noisy([with_figure(other, x) for other, x in zip(others, PLACES, strict=True)])
    assert wrong_pixels(bgmodel.estimate(frames, ignore=masks_for(PLACES)).image, scene) == 0


def test_deep_grey_footage_and_masks_from_iterators(scene):
    frames = standing(scene, PLACES)[..., 1] * np.uint16(200)
    result = bgmodel.estimate(iter(frames), ignore=iter(masks_for(PLACES)))
    assert wrong_pixels(result.image / 200, scene[..., 1]) == 0


@pytest.mark.parametrize("panorama", [False, True])
@pytest.mark.slow
def test_registration_does_not_follow_what_is_ignored(panorama):
    """A cab fills most of the view, and rides with the camera."""
    frames = np.stack([WIDE[10:110, 4 * n : 4 * n + 150] for n in range(30)])
    masks = np.zeros(frames.shape[:3], bool)
    masks[:, 25:, 35:115] = True
    frames[masks] = np.tile(backdrop(75, 80, seed=5) // 32 * 40, (30, 1, 1)).reshape(-1, 3)
    result = bgmodel.estimate(noisy(frames), ignore=masks, panorama=panorama)
    width = result.image.shape[1]
    assert result.aligned and not result.filled[2:-2, 2:-2].any()
    assert abs(width - (266 if panorama else 150)) <= 2
    image = result.image[:100, 4:144]
    assert min(error(image, WIDE[10:110, x : x + 140]).mean() for x in range(130)) < 3


@pytest.mark.slow
def test_masks_follow_stretches_and_spans(scene):
    places = PLACES + PLACES[::-1]
    frames, masks = standing(scene, places), masks_for(places)
    results = [
        *bgmodel.backgrounds(frames, window=30, ignore=masks),
        bgmodel.estimate(frames, start=25, end=45, ignore=masks),
        bgmodel.estimate(frames, start=25, end=45, ignore=masks[25:45]),
    ]
    assert [wrong_pixels(result.image, scene) for result in results] == [0] * 4


@pytest.mark.parametrize("masks", ["masks", "masks.mkv", "masks.tif"])
def test_the_masks_of_subtract_can_be_ignored(cli, scene, masks):
    write_video(Path("in.mp4"), standing(scene, PLACES))
    write_folder(Path(), [scene], "empty.png")
    assert (
        cli(
            "subtract", "in.mp4", "--background", "empty.png", "--threshold", 30, "-o", masks
        ).status
        == 0
    )
    assert cli("estimate", "in.mp4", "--ignore", masks, "--json").json["filled"] < 0.002
    assert wrong_pixels(read_picture(Path("in_background.png")), scene, 30) == 0


@pytest.mark.parametrize("count", [23, 25])
def test_a_wrong_number_of_masks_is_refused(cli, scene, count):
    write_video(Path("in.mp4"), crossing(scene))
    masks = masks_for([40] * count)
    write_video(Path("masks.mkv"), masks * np.uint8(255), source="gray")
    run = cli("estimate", "in.mp4", "--ignore", "masks.mkv")
    assert run.refused(1, f"holds {count} masks for 24 frames")
    with pytest.raises(bgmodel.InputError, match=r"no mask can be read for frame 23|more masks"):
        bgmodel.estimate(iter(crossing(scene)), ignore=masks)


def test_masks_of_another_size_are_refused_and_none_is_overwritten(cli, scene):
    write_video(Path("in.mp4"), crossing(scene))
    write_folder(Path("small"), np.zeros((24, 48, 64), np.uint8))
    write_folder(Path("masks"), np.zeros((24, 96, 128), np.uint8))
    assert cli("estimate", "in.mp4", "--ignore", "small").refused(1, "64x48", "128x96")
    assert cli("estimate", "in.mp4", "--ignore", "masks", "-o", "masks/1.png").refused(1, "inputs")
