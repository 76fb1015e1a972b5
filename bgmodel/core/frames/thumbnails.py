"""Make small copies of frames, and measure how far two of them differ."""

from collections.abc import Callable
from functools import cache, partial

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Size, Thumbnail
from bgmodel.core.medians import as_bytes, weighted_median
from bgmodel.core.threads import parallel_map

from .frame import Frame
from .resizing import resized, size_within

THUMBNAIL_CELLS = 64  # on a thumbnail's long side, whatever the resolution
# per cell and axis in a large frame; each averages 2×2 pixels. Chroma gets half.
PROBES_PER_CELL = 4
FRAMES_AT_ONCE = 48  # whose thumbnails and temporary arrays stay in the cache


def thumbnail(frame: Frame, size: Size | None = None) -> Thumbnail:
    """Return the frame averaged into cells.

    The result is float32 (channels, rows, columns), in the picture's units.

    `size` gives the columns and rows, for a canvas that has more than a frame.
    """
    layout = frame.layout
    size = size or size_within(layout.stored_size, THUMBNAIL_CELLS)
    first, *chroma = frame.planes
    planes = [
        _shrink(first, size, PROBES_PER_CELL),
        *(_shrink(each, size, PROBES_PER_CELL // 2) for each in chroma),
    ]
    cells = layout.combine(planes)
    return np.ascontiguousarray(np.atleast_3d(cells).transpose(2, 0, 1), np.float32)


def _shrink(plane: Array, size: tuple[int, int], probes: int) -> Array:
    """Shrink a plane to a size.

    Sampling a few points in each cell first makes the cost the same at any resolution.
    """
    if plane.shape[1] > probes * size[0]:
        plane = cv2.resize(plane, (probes * size[0], probes * size[1]))
    return resized(plane, size)


def difference(first: Array, second: Array) -> Floats:
    """Return the mean absolute difference over the channels of two thumbnails.

    Their shape is (..., C, rows, columns).
    """
    change = np.abs(first - second)
    return change.sum(axis=-3) / np.float32(change.shape[-3])


def by_frames(function: Callable[[Array], Array], frames: Array) -> Array:
    """Apply a function that treats each frame alone, to a few frames at a time, on all cores."""
    if len(frames) <= FRAMES_AT_ONCE:
        return function(frames)
    batches = np.array_split(frames, -(-len(frames) // FRAMES_AT_ONCE))
    return np.concatenate(list(parallel_map(function, batches)))


def box_filter(maps: Array, width: int) -> Floats:
    """Return the mean over `width` × `width` cells, as far as they lie inside the picture."""
    rows, columns = maps.shape[-2:]
    return _averaging(rows, width) @ (maps @ _averaging(columns, width).T)


@cache
def _averaging(length: int, width: int) -> Floats:
    """Return the matrix that averages `width` neighbours along an axis of this length."""
    near = np.abs(np.arange(length)[:, None] - np.arange(length)) <= width // 2
    return np.asarray(near / near.sum(axis=1, keepdims=True), np.float32)


def cell_median(cells: Array, weights: Array) -> Array:
    """Return the weighted median of uint8 thumbnails."""
    median = partial(weighted_median, weights=as_bytes(weights))
    return np.stack(list(parallel_map(median, cells.swapaxes(0, 1))))


def per_frame(values: Array) -> Array:
    """Reshape one number for each frame to (N, 1, 1), so that it can multiply maps."""
    return values.astype(np.float32)[:, None, None]
