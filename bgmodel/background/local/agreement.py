"""Which frames agree with each other, tile by tile.

With a narrow kernel the approximate algorithm finds the largest group of points that agree.
Whole frames never do, but tiles do.
"""

import math

import numpy as np

from ...arrays import Array
from ...lowrank.approximate import support
from ...lowrank.gram import Multiplier
from ...lowrank.kernels import Kernel
from ...monitor import Monitor

TILE = 8  # cells; tiles overlap by half. Larger ones are seldom clear in a crowd.
DARK_LEVELS = 20  # below this, differences count in levels; above it, in proportion
WIDTH = 0.04  # the proportion by which tiles differ at d = 1, where the kernel is 1/e


def agreement(
    cells: Array, weights: Array, kernel: Kernel, multiply: Multiplier, monitor: Monitor
) -> Array:
    """Each frame's share in the leading group of the tiles around each cell, from 0 to 1."""
    # In plain levels, dark tiles would agree too easily, and bright ones would count for more.
    features = np.log1p(cells / DARK_LEVELS) / np.float32(WIDTH)
    count, _, rows, columns = cells.shape
    tiles = [(down, across) for down in _tiles(rows) for across in _tiles(columns)]
    blended = np.zeros((count, rows, columns), np.float32)
    windows = np.zeros((rows, columns), np.float32)
    too_narrow = kernel.gamma is not None
    for down, across in monitor.track("Comparing tiles", tiles, len(tiles)):
        patches = features[:, :, down, across].reshape(count, -1)
        gram = multiply(patches)
        similarity = kernel.matrix(gram, patches.shape[1])
        too_narrow = too_narrow and kernel.is_too_narrow(similarity)
        backing = support(gram, similarity, weights[:, down, across].mean(axis=(1, 2)))
        window = np.outer(_hann(down), _hann(across))
        blended[:, down, across] += np.maximum(backing, 1e-4)[:, None, None] ** 4 * window
        windows[down, across] += window
    if too_narrow:
        monitor.warn(kernel.too_narrow_warning)
    return blended / windows


def _tiles(length: int) -> list[slice]:
    size = min(TILE, length)
    starts = np.linspace(0, length - size, math.ceil(2 * (length - size) / size) + 1)
    return [slice(round(start), round(start) + size) for start in starts]


def _hann(tile: slice) -> Array:
    return np.hanning(tile.stop - tile.start + 2)[1:-1].astype(np.float32)
