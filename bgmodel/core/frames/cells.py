"""Small operations on many thumbnails at once.

Thumbnails are (N, channels, rows, columns); maps and weights are (N, rows, columns).
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.medians import as_bytes, weighted_median
from bgmodel.core.threads import parallel_map

FRAMES_AT_ONCE = 48  # whose thumbnails and temporary arrays stay in the cache


def by_frames(function: Callable[[Array], Array], frames: Array) -> Array:
    """Apply a function that treats each frame alone, to a few frames at a time, on all cores."""
    if len(frames) <= FRAMES_AT_ONCE:
        return function(frames)
    batches = np.array_split(frames, -(-len(frames) // FRAMES_AT_ONCE))
    return np.concatenate(list(parallel_map(function, batches)))


def box(maps: Array, width: int) -> Array:
    """The mean over `width` × `width` cells, as far as they lie inside the picture."""
    rows, columns = maps.shape[-2:]
    return _averaging(rows, width) @ (maps @ _averaging(columns, width).T)


@cache
def _averaging(length: int, width: int) -> Array:
    near = np.abs(np.arange(length)[:, None] - np.arange(length)) <= width // 2
    return np.asarray(near / near.sum(axis=1, keepdims=True), np.float32)


def cell_median(cells: Array, weights: Array) -> Array:
    """The weighted median of uint8 thumbnails."""
    median = partial(weighted_median, weights=as_bytes(weights))
    return np.stack(list(parallel_map(median, cells.swapaxes(0, 1))))


def per_frame(values: Array) -> Array:
    """One number per frame, shaped to multiply maps."""
    return values.astype(np.float32)[:, None, None]
