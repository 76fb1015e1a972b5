"""A form of mask that takes little room."""

import zlib

import numpy as np

from bgmodel.core.arrays import Array


class PackedMask:
    """An (H, W) bool array in a few kilobytes."""

    def __init__(self, mask: Array) -> None:
        self._height, self._width = mask.shape
        self._bits = zlib.compress(np.packbits(mask).tobytes(), 1)

    def unpacked(self) -> Array:
        bits = np.frombuffer(zlib.decompress(self._bits), np.uint8)
        flags = np.unpackbits(bits, count=self._height * self._width)
        return flags.view(bool).reshape(self._height, self._width)
