import numpy as np
import pytest
from scenes import noisy
from skimage.metrics import structural_similarity

import bgmodel
from bgmodel.tools.evaluation import metrics


def test_equal_pictures_score_perfectly(scene):
    scores = bgmodel.score(scene, scene)
    assert (scores.age, scores.peps, scores.pceps, scores.psnr) == (0, 0, 0, 99)
    assert (scores.msssim, scores.cqm) == pytest.approx((1, 99))


def test_a_square_of_errors():
    truth = np.full((20, 20), 100, np.uint8)
    result = truth.copy()
    result[:4, :5] = 130  # in a corner, where the outside is no error
    scores = bgmodel.score(truth, result)
    psnr = 10 * np.log10(255**2 / (30**2 * 20 / 400))
    assert (scores.age, scores.peps, scores.pceps) == pytest.approx((1.5, 20 / 400, 6 / 400))
    assert (scores.psnr, scores.cqm) == pytest.approx((psnr, 0.9449 * psnr + 0.0551 * 99))


def test_grey_is_weighted_luma():
    black = np.zeros((8, 8, 3), np.uint8)
    assert bgmodel.score(black, black + np.uint8([100, 0, 0])).age == 30


def test_one_scale_of_msssim_is_ssim(scene, monkeypatch):
    monkeypatch.setattr(metrics, "MSSSIM_EXPONENTS", (1,))
    first, second = scene[..., 0], noisy(scene[..., 0], 12)
    expected = structural_similarity(
        first, second, gaussian_weights=True, use_sample_covariance=False, data_range=255
    )
    assert bgmodel.score(first, second).msssim == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(1, 1), (100, 3), (3, 100)])
def test_narrow_pictures(shape):
    truth = np.full(shape, 90, np.uint8)
    assert 0.9 < bgmodel.score(truth, truth + 5).msssim < 1


def test_other_depths_are_scaled(scene):
    assert bgmodel.score(scene / 255, scene.astype(np.uint16) * 257).age == 0


def test_different_sizes_are_refused(scene):
    with pytest.raises(bgmodel.InputError, match=r"128x96.*128x90"):
        bgmodel.score(scene, scene[:90])
