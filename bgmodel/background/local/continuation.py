"""Making a moving camera's thumbnails whole, though each frame saw only a part of the canvas.

A thumbnail is continued with the frames that are nearest in time, so that it shows one moment.
With a mosaic around it, a frame that someone has left would still hold the rest of them.
"""

import numpy as np

from ...core.arrays import Array

WELL_SEEN = 0.25  # of a cell's best coverage; less is a frame's very edge, which is smeared


def sources(coverage: Array) -> Array:
    """(N, rows, columns): the frame that supplies each cell of each thumbnail."""
    count, well = len(coverage), coverage > WELL_SEEN
    numbers = np.arange(count, dtype=np.int32)[:, None, None]
    before = np.maximum.accumulate(np.where(well, numbers, -2 * count))
    after = np.minimum.accumulate(np.where(well, numbers, 3 * count)[::-1])[::-1]
    nearest = np.where(numbers - before <= after - numbers, before, after)
    return np.where(well.any(axis=0) & (coverage == 0), nearest, numbers)
