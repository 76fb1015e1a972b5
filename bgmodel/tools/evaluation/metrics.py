"""Compute the six metrics of SBMnet (Jodoin et al. 2017), as its own scorer does."""

import math
import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import ClassVar, NamedTuple, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, rescale, to_grey, to_rgb
from bgmodel.core.errors import InputError
from bgmodel.io.sources import PictureLike, open_picture

ABSENT = "–"  # in a table, for a figure that does not apply
ERROR_LEVELS = 20  # a larger difference in grey makes a pixel an error
PERFECT_PSNR = 99.0
MSSSIM_EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
LUMINANCE_CONSTANT, CONTRAST_CONSTANT = 6.5025, 58.5225  # C₁ and C₂


class Column(NamedTuple):
    title: str
    decimals: int
    lower_is_better: bool = False


@dataclass(frozen=True)
class Metrics:
    """These are a benchmark's figures for one result.

    Each field is one of the `columns` of its tables.
    """

    columns: ClassVar[dict[str, Column]]
    main: ClassVar[str]  # the column by which the best result for one video is marked

    @classmethod
    def mean(cls, scores: Sequence[Self]) -> Self:
        """Average each figure over the results that have it."""
        columns = zip(*map(astuple, scores), strict=True)
        known = ([value for value in column if value is not None] for column in columns)
        return cls(*(float(np.mean(values)) if values else None for values in known))

    @classmethod
    def titles(cls) -> list[str]:
        return [column.title for column in cls.columns.values()]

    def formatted(self, absent: str = ABSENT) -> list[str]:
        pairs = zip(astuple(self), self.columns.values(), strict=True)
        return [absent if value is None else f"{value:.{each.decimals}f}" for value, each in pairs]


@dataclass(frozen=True)
class Scores(Metrics):
    """Lower is better for the first three, higher for the others."""

    age: float
    """This is the mean absolute error in grey levels."""
    peps: float
    """This fraction of the pixels is off by more than 20 levels."""
    pceps: float
    """This fraction is off by that much along with its four neighbours."""
    msssim: float
    """This is the multi-scale structural similarity, which is at most 1."""
    psnr: float
    """This is the peak signal-to-noise ratio of grey, in decibels."""
    cqm: float
    """This is the colour quality measure, in decibels."""

    main: ClassVar = "age"
    columns: ClassVar = {
        "age": Column("AGE", 2, lower_is_better=True),
        "peps": Column("pEPs", 4, lower_is_better=True),
        "pceps": Column("pCEPs", 4, lower_is_better=True),
        "msssim": Column("MS-SSIM", 4),
        "psnr": Column("PSNR", 2),
        "cqm": Column("CQM", 2),
    }


def score(truth: PictureLike, result: PictureLike) -> Scores:
    """Compare an estimated background with the true one.

    Args:
        truth: The true background: a file, an (H, W, 3) RGB or (H, W) grey array, or a
            `Background`.
        result: The estimate, likewise, and of the same size.

    Returns:
        The six `Scores`. Both pictures are taken as 8-bit RGB: grey is repeated, and other depths
        are scaled.
    """
    first, second = as_scored(truth, "the truth"), as_scored(result, "the result")
    if first.shape != second.shape:
        names = [
            f"{given if isinstance(given, str | os.PathLike) else role} "
            f"is {x.shape[1]}x{x.shape[0]}"
            for role, given, x in (("the truth", truth, first), ("the result", result, second))
        ]
        raise InputError(f"the sizes differ: {names[0]}, but {names[1]}")
    greys = to_grey(first), to_grey(second)
    error = np.rint(np.abs(greys[0] - greys[1]))
    wrong = np.pad(error > ERROR_LEVELS, 1)
    clustered = (
        wrong[1:-1, 1:-1] & wrong[:-2, 1:-1] & wrong[2:, 1:-1] & wrong[1:-1, :-2] & wrong[1:-1, 2:]
    )
    luma, red, blue = map(_psnr, _reversible_yuv(first), _reversible_yuv(second))
    return Scores(
        age=float(error.mean()),
        peps=float(wrong[1:-1, 1:-1].mean()),
        pceps=float(clustered.mean()),
        msssim=_msssim(*greys),
        psnr=_psnr(*greys),
        cqm=0.9449 * luma + 0.0551 * (red + blue) / 2,
    )


def as_scored(picture: PictureLike, role: str) -> Array:
    """Read a picture as the metrics see it, in 8-bit RGB."""
    return to_rgb(rescale(open_picture(picture, role), np.uint8))


def _psnr(first: Array, second: Array) -> float:
    squared_error = float(np.mean((first - second) ** 2))
    return 10 * math.log10(255**2 / squared_error) if squared_error else PERFECT_PSNR


def _reversible_yuv(image: Array) -> tuple[Integers, Integers, Integers]:
    red, green, blue = np.moveaxis(image.astype(np.int32), -1, 0)
    return (red + 2 * green + blue) // 4, np.maximum(red - green, 0), np.maximum(blue - green, 0)


def _msssim(first: Array, second: Array) -> float:
    product = 1.0
    for level, exponent in enumerate(MSSSIM_EXPONENTS, start=1):
        luminance, contrast = _similarity_maps(first, second)
        term = float(np.mean(luminance * contrast if level == len(MSSSIM_EXPONENTS) else contrast))
        product *= math.copysign(abs(term) ** exponent, term)
        first, second = _halve(first), _halve(second)
    return product


def _similarity_maps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return SSIM's luminance map, and its map of contrast and structure."""
    size = min(11, *x.shape)
    centre = size // 2  # off-centre for an even size, as in the original
    window = np.exp(-((np.arange(size) - centre) ** 2) / 4.5)
    window /= window.sum()

    def local_mean(values: Array) -> Floats:
        means = cv2.sepFilter2D(values, cv2.CV_64F, window, window, anchor=(0, 0))
        return means[: values.shape[0] - size + 1, : values.shape[1] - size + 1]

    mean_x, mean_y = local_mean(x), local_mean(y)
    squares, cross = mean_x**2 + mean_y**2, mean_x * mean_y
    variances = local_mean(x * x + y * y) - squares
    covariance = local_mean(x * y) - cross
    return (
        (2 * cross + LUMINANCE_CONSTANT) / (squares + LUMINANCE_CONSTANT),
        (2 * covariance + CONTRAST_CONSTANT) / (variances + CONTRAST_CONSTANT),
    )


def _halve(image: Array) -> Floats:
    even = np.pad(image, [(0, length % 2) for length in image.shape], mode="edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4
