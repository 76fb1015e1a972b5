"""Handle pixels without a value: those that are NaN, and those that the user has masked."""

import zlib

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask


def find_holes(image: Array) -> Mask | None:
    """Return an (H, W) mask of the pixels with a NaN or infinite channel, or None if none has."""
    if image.dtype.kind != "f" or (finite := np.isfinite(image)).all():
        return None
    return np.asarray(~(finite if image.ndim == 2 else finite.all(axis=2)))


def fill_holes(image: Array, holes: Mask) -> Floats:
    """Return a copy in which each hole has the value of the nearest pixel outside the holes."""
    if holes.all():
        return np.zeros_like(image)
    _, nearest = cv2.distanceTransformWithLabels(
        holes.astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    # The labels count the other pixels in reading order, from 1.
    return image[~holes][nearest.astype(np.intp) - 1]


def with_holes(image: Array, holes: Mask | None) -> Array:
    """Return the picture with NaN in the holes."""
    if holes is None:
        return image
    return np.where(holes if image.ndim == 2 else holes[..., None], np.nan, image)


class PackedMask:
    """This keeps an (H, W) bool array in a few kilobytes."""

    def __init__(self, mask: Mask) -> None:
        self._height, self._width = mask.shape
        self._bits = zlib.compress(np.packbits(mask).tobytes(), 1)

    def unpacked(self) -> Mask:
        bits = np.frombuffer(zlib.decompress(self._bits), np.uint8)
        flags = np.unpackbits(bits, count=self._height * self._width)
        return flags.view(bool).reshape(self._height, self._width)
