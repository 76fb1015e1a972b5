"""Small copies of frames, and how far two of them differ."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Size, Thumbnail

from .frame import Frame
from .resizing import resized, size_within

CELLS = 64  # on a thumbnail's long side, whatever the resolution
PROBES = 4  # per cell and axis in a large frame; each averages 2×2 pixels. Chroma gets half.


def thumbnail(frame: Frame, size: Size | None = None) -> Thumbnail:
    """The frame averaged into cells: float32 (channels, rows, columns), in the picture's units.

    `size` gives the columns and rows, for a canvas that has more than a frame.
    """
    layout = frame.layout
    size = size or size_within(layout.stored_size, CELLS)
    first, *chroma = frame.planes
    planes = [_shrink(first, size, PROBES), *(_shrink(each, size, PROBES // 2) for each in chroma)]
    cells = layout.combine(planes)
    return np.ascontiguousarray(np.atleast_3d(cells).transpose(2, 0, 1), np.float32)


def _shrink(plane: Array, size: tuple[int, int], probes: int) -> Array:
    """Probing first makes the cost the same at any resolution."""
    if plane.shape[1] > probes * size[0]:
        plane = cv2.resize(plane, (probes * size[0], probes * size[1]))
    return resized(plane, size)


def difference(first: Array, second: Array) -> Array:
    """The mean absolute difference over the channels of thumbnails (..., C, rows, columns)."""
    change = np.abs(first - second)
    return change.sum(axis=-3) / np.float32(change.shape[-3])
