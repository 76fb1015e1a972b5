import cv2
import numpy as np
import pytest
from filming import aim, film
from media import write_folder, write_video
from scenes import backdrop, error, noisy, with_figure, wrong_pixels

import bgmodel

SCENE = backdrop(280, 360)
VIEW = np.s_[20:-20, 20:-20]


def handheld(count=8):
    """Each view of the empty scene, and the same with a passer-by."""
    random, views = np.random.default_rng(0), []
    for _ in range(count):
        matrix = cv2.getRotationMatrix2D((180, 140), random.uniform(-1, 1), 1)
        matrix[:, 2] += random.uniform(-6, 6, 2)
        views.append(cv2.warpAffine(SCENE, matrix, (360, 280), flags=cv2.INTER_CUBIC)[VIEW])
    places = np.linspace(-10, 290, count).astype(int)
    return views, noisy(
        [with_figure(v, x, 60, (120, 40)) for v, x in zip(views, places, strict=True)]
    )


def nearest(image, views):
    return min(views, key=lambda view: error(image, view).mean())


@pytest.mark.parametrize("method", ["local", "median"])
def test_handheld_photos_give_one_sharp_scene_up_to_its_borders(method):
    views, photos = handheld()
    result = bgmodel.estimate(photos, method=method)
    view = nearest(result.image, views)
    assert result.aligned
    assert error(result.image, view).mean() < 1.3
    assert wrong_pixels(result.image, view) < 10


def test_without_alignment_they_blur():
    views, photos = handheld()
    image = bgmodel.estimate(photos, method="median", align=False).image
    assert error(image, nearest(image, views)).mean() > 5


def test_a_shaking_video_is_aligned_in_its_own_planes(tmp_path):
    views, frames = handheld(20)
    image = bgmodel.estimate(write_video(tmp_path / "shake.mp4", frames)).image
    assert error(image, nearest(image, views)).mean() < 3


@pytest.mark.parametrize("align", [None, True])
def test_a_large_textured_object_is_not_taken_for_the_camera(align):
    scene, lorry = SCENE[VIEW], noisy(backdrop(150, 170, seed=5) * 2.0 - 125)
    frames = np.stack([scene] * 30)
    for number, frame in enumerate(frames):
        frame[40:190, 5 * number : 5 * number + 170] = lorry
    result = bgmodel.estimate(noisy(frames), method="median", align=align)
    assert result.aligned == bool(align)
    assert error(result.image, scene)[:30].mean() < 0.5


def test_frames_that_cannot_be_registered_are_reported():
    with pytest.warns(bgmodel.BgmodelWarning, match="4 frames could not be aligned"):
        image = bgmodel.estimate(np.full((4, 40, 40), 9, np.uint8), align=True).image
    assert (image == 9).all()


def test_the_command_says_that_it_aligned(cli, tmp_path):
    run = cli("estimate", write_folder(tmp_path / "photos", handheld()[1]), "--json")
    assert run.json["aligned"]
    assert "aligned" in run.err


@pytest.mark.slow
def test_masks_follow_a_shaking_camera():
    views, frames = handheld(16)
    for result, view in zip(bgmodel.subtract(frames), views, strict=True):
        truth = error(result.frame, view).max(axis=2) > 20
        assert ((result.mask > 0) != truth).mean() < 0.01


def test_noise_on_a_blank_strip_is_not_camera_motion():
    assert not bgmodel.estimate(noisy(np.full((20, 90, 1400), 160))).aligned


def test_photos_are_registered_across_a_fifth_with_roll_and_perspective_in_a_crowd():
    scene, size, random = backdrop(380, 480), (280, 210), np.random.default_rng(1)
    aims = [(0, 0, 0, 0), (56, 0, 10, 0), (-56, 0, -10, 0), (0, 42, 5, 4e-4), (0, -42, -5, -4e-4)]
    views = [
        film(scene, aim(240 + x, 190 + y, size, roll, 1, tilt), size) for x, y, roll, tilt in aims
    ]
    photos = np.stack(views)
    for number, photo in enumerate(photos):
        for x in random.choice(8, 3, replace=False) * 35:
            photo[40:, x : x + 35] = backdrop(170, 35, seed=100 * number + x + 1)
    result = bgmodel.estimate(photos, method="median")
    assert result.frames_used == 5
    assert np.median(error(result.image, nearest(result.image, views))) <= 2


def test_a_knock_is_corrected_and_still_frames_are_not_resampled():
    frames = np.stack([SCENE[VIEW]] * 60)
    for number in (31, 32, 33):
        frames[number] = np.roll(SCENE, (number - 27, 28 - number), (0, 1))[VIEW]
    result = bgmodel.estimate(frames, method="median")
    assert (result.aligned, result.frames_used) == (True, 60)
    assert np.array_equal(result.image, SCENE[VIEW])


def test_a_trembling_camera_gives_its_usual_position_sharply():
    shifts = np.random.default_rng(0).normal(0, 1, (40, 2))
    frames = noisy([film(SCENE, aim(180 + x, 140 + y, (160, 120)), (160, 120)) for x, y in shifts])
    truth = film(SCENE, aim(180, 140, (160, 120)), (160, 120))
    aligned, plain = (bgmodel.estimate(frames, align=each).image for each in (None, False))
    assert error(aligned, truth).mean() < 0.8 * error(plain, truth).mean()


def test_a_photo_that_does_not_fit_is_left_out_and_named():
    views, photos = handheld(4)
    with pytest.warns(bgmodel.BgmodelWarning, match="1 frame could not be aligned.*frame 4"):
        result = bgmodel.estimate([*photos, backdrop(240, 320, seed=3)], method="median")
    assert result.frames_used == 4
    assert np.median(error(result.image, nearest(result.image, views))) <= 1


@pytest.mark.slow
def test_the_remedy_is_named_if_most_frames_are_left_out():
    others = [backdrop(240, 320, seed=seed) for seed in range(3, 7)]
    with pytest.warns(bgmodel.BgmodelWarning, match="4 frames could not be.*use --no-align"):
        bgmodel.estimate([*handheld(3)[1], *others], method="median")


def test_a_bus_that_stops_twice_is_not_the_camera():
    scene, bus = backdrop(120, 160), backdrop(84, 300, seed=5)
    frames = np.stack([scene] * 60)
    for number, x in enumerate([0] * 14 + [15, 30, 45] + [60] * 14, 15):
        frames[number, 14:98] = bus[:, x : x + 160]
    assert not bgmodel.estimate(noisy(frames), method="median").aligned


def test_something_that_fills_the_view_for_a_while_is_not_the_camera():
    scene, board = SCENE[:120, :160], backdrop(120, 260, seed=4)
    frames = np.stack([scene] * 70)
    for step, frame in enumerate(frames[30:]):
        left = 160 - 11 * step
        start, stop = np.clip([left, left + 260], 0, 160)
        frame[:, start:stop] = board[:, start - left : stop - left]
    result = bgmodel.estimate(noisy(frames), method="median")
    assert (result.aligned, result.frames_used) == (False, 70)
