"""Masks that users bring: what in them is white, and a form that takes little room."""

import zlib

import numpy as np

from ..core.arrays import Array, to_grey


def white_of(picture: Array) -> Array:
    """(H, W) bool: above half of the brightest value, which suits 0 and 1 as well as a JPEG."""
    grey = picture if picture.ndim == 2 else to_grey(picture)
    return grey > max(grey.max() / 2, 0)


class PackedMask:
    """An (H, W) bool array in a few kilobytes."""

    def __init__(self, mask: Array) -> None:
        self._height, self._width = mask.shape
        self._bits = zlib.compress(np.packbits(mask).tobytes(), 1)

    def unpacked(self) -> Array:
        bits = np.frombuffer(zlib.decompress(self._bits), np.uint8)
        flags = np.unpackbits(bits, count=self._height * self._width)
        return flags.view(bool).reshape(self._height, self._width)
