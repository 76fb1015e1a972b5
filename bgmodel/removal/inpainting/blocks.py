"""Reduce a picture to the coarse scale on which copies are chosen."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask
from bgmodel.core.frames import resized
from bgmodel.core.morphology import grown

COLOURS = np.s_[:-2]  # among the features
ROUGHNESS_WEIGHT = 2.0  # tuned; the weight of a block's roughness beside its colour


@dataclass(frozen=True)
class Blocks:
    """This describes a picture in square blocks."""

    features: Floats  # (rows, columns, F) float32 levels: colour, and roughness along both axes
    hole: Mask  # the blocks that hold any of it
    known: Mask  # those that are wholly known

    @classmethod
    def of(cls, levels: Array, hole: Mask, known: Mask, side: int) -> Self:
        def pooled(values: Array) -> Floats:
            below, beside = (-length % side for length in hole.shape)
            whole = cv2.copyMakeBorder(values, 0, below, 0, beside, cv2.BORDER_REPLICATE)
            size = whole.shape[1] // side, whole.shape[0] // side
            return np.atleast_3d(resized(whole, size))

        is_known = pooled(known.astype(np.float32))[..., 0] > 1 - 0.5 / side**2
        colours = pooled(levels) / np.float32(levels.shape[2] ** 0.5)
        grey, inner = levels.mean(axis=2), ~grown(~known, 1)
        slopes = [np.abs(cv2.Sobel(grey, -1, x, 1 - x, ksize=1)) * inner for x in (0, 1)]
        roughness = _mean_around(pooled(np.dstack(slopes)), is_known & ~grown(~is_known, 1), 1)
        features = np.dstack([colours, ROUGHNESS_WEIGHT / 2 * roughness]) * is_known[..., None]
        return cls(features, pooled(hole.astype(np.float32))[..., 0] > 0, is_known)


def _mean_around(values: Array, known: Mask, width: float) -> Floats:
    """Return the Gaussian mean of the known values around each block."""
    weights = known.astype(np.float32)[..., None]
    total, count = (cv2.GaussianBlur(each, (0, 0), width) for each in (values * weights, weights))
    return np.atleast_3d(total) / (np.atleast_3d(count) + np.float32(1e-6))
