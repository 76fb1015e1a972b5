"""Measure shadow removal. Pictures are (H, W) float64 grey levels."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np

from bgmodel.core.arrays import Floats, conform
from bgmodel.io.sources import open_picture
from bgmodel.shadows.alignment import weighted_correlation

from .metrics import CONTRAST_CONSTANT, LUMINANCE_CONSTANT, Column, Metrics

SSIM_SIDE = 7  # pixels, of the square in which SSIM compares
DARK_SHARE, BRIGHT_PERCENTILE = 0.15, 95  # A pixel is dark below this share of that percentile.
DETAIL_BLUR = 1.5  # pixels: the deviation of the blur that fine detail is taken against
LIT_SHARE = 0.4  # of that percentile, above which a photo shows its own detail


@dataclass(frozen=True)
class FaceScores(Metrics):
    """These are the scores of shadow removal. Lower is better only for `dark`."""

    ssim: float
    """This is the structural similarity to the frontally lit photo, at that photo's brightness."""
    dark: float
    """This share of the pixels is still dark."""
    recognition: float | None
    """This share of the photos goes to its own subject's subspace, if there are subspaces."""
    detail: float
    """This is the correlation of the fine detail with the photo's own, where that is lit."""

    main: ClassVar = "ssim"
    columns: ClassVar = {
        "ssim": Column("SSIM", 3),
        "dark": Column("Dark", 3, lower_is_better=True),
        "recognition": Column("Recognition", 3),
        "detail": Column("Detail", 3),
    }


def read_grey(path: Path) -> Floats:
    return conform(open_picture(path, "the photo"), 2, np.uint8).astype(np.float64)


def ssim(picture: Floats, frontal: Floats) -> float:
    """Return SSIM (Wang et al. 2004) with uniform windows that lie wholly inside the picture."""
    first, second = (picture * (frontal.mean() / (picture.mean() or 1))).clip(0, 255), frontal
    margin = SSIM_SIDE // 2

    def mean(values: Floats) -> Floats:
        return cv2.blur(values, (SSIM_SIDE, SSIM_SIDE))[margin:-margin, margin:-margin]

    one, other, unbiased = mean(first), mean(second), SSIM_SIDE**2 / (SSIM_SIDE**2 - 1)
    variances = unbiased * (mean(first**2 + second**2) - one**2 - other**2)
    covariance = unbiased * (mean(first * second) - one * other)
    luminance = (2 * one * other + LUMINANCE_CONSTANT) / (one**2 + other**2 + LUMINANCE_CONSTANT)
    structure = (2 * covariance + CONTRAST_CONSTANT) / (variances + CONTRAST_CONSTANT)
    return float(np.mean(luminance * structure))


def dark_share(picture: Floats) -> float:
    return float(np.mean(picture < DARK_SHARE * np.percentile(picture, BRIGHT_PERCENTILE)))


def kept_detail(picture: Floats, photo: Floats) -> float:
    """Correlate the two pictures' ratios to their own blurs, which no even light changes."""
    light, own_light = (cv2.GaussianBlur(each, (0, 0), DETAIL_BLUR) for each in (picture, photo))
    is_lit = own_light > LIT_SHARE * np.percentile(photo, BRIGHT_PERCENTILE)
    details = (picture - light) / (light + 1), (photo - own_light) / (own_light + 1)
    return weighted_correlation(*details, is_lit.astype(np.float64))
