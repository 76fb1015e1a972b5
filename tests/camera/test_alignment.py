import cv2
import numpy as np
import pytest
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


@pytest.mark.filterwarnings("ignore:.*doubt")
def test_masks_follow_a_shaking_camera():
    views, frames = handheld(16)
    for result, view in zip(bgmodel.subtract(frames), views, strict=True):
        truth = error(result.frame, view).max(axis=2) > 20
        assert ((result.mask > 0) != truth).mean() < 0.01


def test_noise_on_a_blank_strip_is_not_camera_motion():
    assert not bgmodel.estimate(noisy(np.full((20, 90, 1400), 160))).aligned
