"""Find which frames agree with each other, tile by tile.

With a narrow kernel the approximate algorithm finds the largest group of points that agree.
Whole frames never do, but tiles do.
"""

import math
from itertools import product

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats
from bgmodel.core.conflicts import KERNELS_WITHOUT_GAMMA
from bgmodel.core.frames import cell_median
from bgmodel.core.threads import parallel_map
from bgmodel.subspace.lowrank.approximate import support
from bgmodel.subspace.lowrank.gram import Multiplier
from bgmodel.subspace.lowrank.kernels import Kernel

from .evidence import MATCH_DISTANCE, Evidence, log_intensities

TILE_CELLS = 8  # tuned; cells; tiles overlap by half. Larger ones are seldom clear in a crowd.


def consensus(evidence: Evidence, kernel: Kernel, multiply: Multiplier) -> Array:
    """Return the thumbnail that the leading group of frames in each tile shows."""
    weights = np.sqrt(evidence.prior)
    # The kernel is 1/e at a distance of 1.
    features = log_intensities(evidence.levels) / np.float32(MATCH_DISTANCE)
    shares = _agreement(features, weights, kernel, multiply)
    return cell_median(evidence.levels, shares * weights)


def similarities(kernel: Kernel, channels: int) -> Floats:
    """Return how well two patches match at each distance of 0 to 255 in log intensity.

    This is a Gaussian as wide as the kernel, because a heavier tail would let many chance
    resemblances add up to support. `pca` and `kurtosis` have no width, and get the default.
    """
    distances, width = np.arange(256), float(MATCH_DISTANCE)
    if kernel.name not in KERNELS_WITHOUT_GAMMA:
        offsets, values = distances / MATCH_DISTANCE, channels * TILE_CELLS**2
        falling = kernel.matrix(values * np.outer(offsets, offsets), values)[0]
        width = max(float(np.interp(-math.exp(-1), -falling, distances)), 0.1)
    return np.exp(-np.minimum((distances / width) ** 2, 20))


def _agreement(features: Floats, weights: Floats, kernel: Kernel, multiply: Multiplier) -> Floats:
    """Return each frame's share in the leading group of the tiles around each cell, from 0 to 1."""
    count, _, rows, columns = features.shape
    downs, acrosses = _tiles(rows), _tiles(columns)

    def compare(tile: tuple[slice, slice]) -> tuple[Floats, bool]:
        patches = features[:, :, *tile].reshape(count, -1)
        gram = multiply(patches)
        similarity = kernel.matrix(gram, patches.shape[1])
        too_narrow = kernel.gamma is not None and kernel.is_too_narrow(similarity)
        return support(gram, similarity, weights[:, *tile].mean(axis=(1, 2))), too_narrow

    compared = parallel_map(compare, product(downs, acrosses))
    tracked = monitor.track("Comparing tiles", compared, len(downs) * len(acrosses))
    backings, too_narrow = zip(*tracked, strict=True)
    if all(too_narrow):
        monitor.warn(kernel.too_narrow_warning)
    shares = np.maximum(np.stack(backings, axis=1), 1e-4) ** 4
    return _blend(downs).T @ shares.reshape(count, len(downs), -1) @ _blend(acrosses)


def _tiles(length: int) -> list[slice]:
    """Return the tiles along an axis of so many cells. Neighbours overlap by half."""
    size = min(TILE_CELLS, length)
    starts = np.linspace(0, length - size, math.ceil(2 * (length - size) / size) + 1)
    return [slice(round(start), round(start) + size) for start in starts]


def _blend(tiles: list[slice]) -> Floats:
    """Return (tiles, cells) overlapping Hann windows, which sum to 1 in every cell."""
    windows = np.zeros((len(tiles), tiles[-1].stop), np.float32)
    for window, tile in zip(windows, tiles, strict=True):
        window[tile] = np.hanning(tile.stop - tile.start + 2)[1:-1]
    return windows / windows.sum(axis=0)
