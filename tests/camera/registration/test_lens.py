"""Lenses that bend straight lines, and darken corners."""

import cv2
import numpy as np
import pytest
from filming import scene_behind
from media import write_video
from scenes import backdrop, error, noisy, with_figure

import bgmodel
from bgmodel.camera.geometry import View, pixel_map
from bgmodel.camera.geometry.pixel_map import PixelMap
from bgmodel.core.frames import Orientation

SCENE = backdrop(420, 700)
SIZE = (240, 160)


def shot(x, y, distortion, scene=SCENE):
    """A frame whose centre looks at (x, y)."""
    down, across = np.mgrid[-79.5:80, -119.5:120].astype(np.float32)
    stretch = 1 / (1 - distortion * (across**2 + down**2) / (120**2 + 80**2))
    return cv2.remap(scene, x + stretch * across, y + stretch * down, cv2.INTER_CUBIC)


@pytest.mark.parametrize("distortion", [-0.08, 0.06, 0.2])
@pytest.mark.parametrize("count", [8, 40])
@pytest.mark.slow
def test_a_panorama_is_straight_and_sharp(distortion, count):
    frames = noisy([shot(200 + 300 * n // count, 210, distortion) for n in range(count)])
    result = bgmodel.estimate(frames, panorama=True)
    assert error(result.image, scene_behind(result.image, SCENE))[result.coverage].mean() < 2.5


@pytest.mark.slow
def test_a_fisheye_panorama_keeps_its_curve_and_its_size():
    frames = noisy([shot(x, 210, 0.45) for x in range(320, 381, 2)])
    image = bgmodel.estimate(frames, panorama=True).image
    assert 250 < image.shape[1] < 290
    found = (
        cv2.matchTemplate(image, frame[10:-10, 10:-10], cv2.TM_CCOEFF_NORMED) for frame in frames
    )
    assert max(each.max() for each in found) > 0.99


@pytest.mark.parametrize("video", [False, True])
@pytest.mark.slow
def test_the_usual_view_is_as_the_lens_takes_it(tmp_path, video):
    shakes = np.random.default_rng(0).integers(-14, 15, (36, 2)) * (np.arange(36) % 6 > 0)[:, None]
    frames = noisy([shot(350 + int(x), 210 + int(y), 0.35) for x, y in shakes])
    footage = write_video(tmp_path / "held.mp4", frames) if video else frames
    still = write_video(tmp_path / "still.mp4", frames[::6]) if video else frames[::6]
    assert error(bgmodel.estimate(footage).image, bgmodel.estimate(still).image).mean() < 2


@pytest.mark.slow
def test_masks_follow_a_pan_through_a_lens():
    scenes = (with_figure(SCENE, 420 - 4 * n, 180) for n in range(48))
    frames = noisy([shot(270 + 3 * n, 210, 0.2, scene) for n, scene in enumerate(scenes)])
    for n, each in enumerate(bgmodel.subtract(frames, max_frames=24)):
        figure = error(frames[n], shot(270 + 3 * n, 210, 0.2)).max(axis=2) > 20
        near = cv2.dilate(figure.view(np.uint8), np.ones((7, 7), np.uint8)) > 0
        assert (each.mask[~near] > 0).mean() < 0.002
        assert n not in range(12, 36) or (each.mask[figure] > 0).mean() > 0.9


@pytest.mark.parametrize(("kind", "step"), [("RGB", 120), ("video", 10), ("16-bit grey", 10)])
@pytest.mark.slow
def test_a_panorama_has_no_vignetting(tmp_path, kind, step):
    y, x = np.mgrid[-79.5:80, -119.5:120]
    shade = 1 - 0.3 * (x**2 + y**2)[..., None] / (120**2 + 80**2)
    scene = SCENE[:160, :600] * 0.6 + 60
    frames = noisy([scene[:, left : left + 240] * shade for left in range(0, 361, step)])
    if kind == "16-bit grey":
        footage, scene = frames[..., 1] * np.uint16(16), scene[..., 1] * 16
    else:
        footage = write_video(tmp_path / "pan.mp4", frames) if kind == "video" else frames
    ratio = np.atleast_3d(bgmodel.estimate(footage, panorama=True).image / scene).mean(axis=2)
    assert np.abs(cv2.blur(ratio, (15, 15)) - 1).max() < 0.04


@pytest.mark.parametrize("band", [pixel_map.BAND_PIXELS, 5000])
def test_a_curved_warp_is_that_of_every_pixel(monkeypatch, band):
    monkeypatch.setattr(pixel_map, "BAND_PIXELS", band)
    shift = np.array([[1, 0, 350 - 119.5], [0, 1, 210 - 79.5], [0, 0, 1]])
    warped = PixelMap(PixelMap.through(0.2, SIZE).inverse, shift).warp(SCENE, SIZE, cv2.INTER_CUBIC)
    assert error(warped, shot(350, 210, 0.2)).mean() < 0.5


def test_a_view_through_a_lens_can_be_turned_upright():
    turn, shift = Orientation(transpose=True, flip_rows=True), [[1, 0, -90], [0, 1, -40], [0, 0, 1]]
    view = View(
        np.array(shift, float), (700, 420), SIZE, lenses=(PixelMap(), PixelMap.through(0.2, SIZE))
    )
    shown = view.upright(turn).warp_to_frame(turn.upright(SCENE))
    assert error(shown, turn.upright(view.warp_to_frame(SCENE))).mean() < 0.5
