import numpy as np
import pytest
import tifffile
from media import read_picture
from scenes import backdrop, crossing, noisy, with_figure

import bgmodel


@pytest.mark.parametrize("options", [{}, {"live": True}, {"roi": (0, 0, 60, 96), "start": 4}])
@pytest.mark.slow
def test_activity_is_the_mean_of_the_masks(scene, options):
    masks = [each.mask > 0 for each in bgmodel.subtract(crossing(scene), **options)]
    shares = bgmodel.activity(crossing(scene), **options)
    assert shares.max() > 0.1
    np.testing.assert_allclose(shares, np.mean(masks, axis=0), atol=1e-6)


@pytest.mark.slow
def test_a_tiff_has_the_values_and_a_png_a_legend(cli, video):
    cli("subtract", video, "--activity", "a.tif")
    cli("subtract", video, "--activity", "a.png")
    assert np.array_equal(tifffile.imread("a.tif"), bgmodel.activity(video))
    picture = read_picture("a.png")
    colourful = np.ptp(picture, axis=2) > 40
    assert colourful[30:70, 10:120].mean() > 0.95
    assert not colourful[:20].any() and colourful[96:].any()


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.slow
def test_activity_lies_as_the_background_does_when_the_camera_moves(live):
    world = backdrop(120, 260)
    lefts = np.r_[[0] * 30, np.arange(0, 60, 2), [60] * 10]
    busy = [n % 12 > 8 for n in range(len(lefts))]
    worlds = [with_figure(world, 100, 40, (30, 20)) if each else world for each in busy]
    frames = noisy([each[:, x : x + 160] for each, x in zip(worlds, lefts, strict=True)])
    home = 0 if live else _offset_in(world, bgmodel.estimate(frames).image)
    shares = bgmodel.activity(frames, live=live)
    assert shares[44:66, 104 - home : 116 - home] == pytest.approx(np.mean(busy), abs=0.04)
    shares[36:74, 96 - home : 124 - home] = 0
    assert shares.max() < 0.04


def _offset_in(world, picture):
    return np.argmin([np.abs(world[:, x : x + 160] - np.int16(picture)).mean() for x in range(61)])
