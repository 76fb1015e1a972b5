"""Missing values: NaN and infinities in floating-point frames."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array


def find_holes(image: Array) -> Array | None:
    """(H, W) bool: where a channel is missing. None if none is."""
    if image.dtype.kind != "f" or (finite := np.isfinite(image)).all():
        return None
    return ~(finite if image.ndim == 2 else finite.all(axis=2))


def fill_holes(image: Array, holes: Array) -> Array:
    """A copy in which each hole has the value of the nearest pixel that is none."""
    if holes.all():
        return np.zeros_like(image)
    _, nearest = cv2.distanceTransformWithLabels(
        holes.astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    # The labels count the other pixels in reading order, from 1.
    return image[~holes][nearest.astype(np.intp) - 1]


def with_holes(image: Array, holes: Array | None) -> Array:
    if holes is None:
        return image
    return np.where(holes if image.ndim == 2 else holes[..., None], np.nan, image)
