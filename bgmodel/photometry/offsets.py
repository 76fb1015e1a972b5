"""Comparing frames that show different parts of the scene."""

import numpy as np

from ..core.arrays import Array
from ..core.medians import row_medians

SOME = np.s_[..., ::2, ::2]  # the cells on which frames are compared
FEWEST_CELLS = 20  # that a frame must share with others for its offset to be known
ROUNDS = 2  # in which every frame is compared with all the others


def frame_offsets(values: Array, usable: Array) -> Array:
    """Fit (N, channels, rows, columns) values as the scene's plus an offset for each frame.

    An offset is the median over the frame's cells, so people do not count. A first pass chains
    the frames in order, each against those before it.
    """
    places = [np.flatnonzero(row) for row in usable]
    rows = [
        frame.reshape(len(frame), -1)[:, where] for frame, where in zip(values, places, strict=True)
    ]
    offsets = np.zeros(values.shape[:2])
    total, count = np.zeros((values.shape[1], usable[0].size)), np.zeros(usable[0].size)
    for later in range(ROUNDS + 1):
        for number, (row, where) in enumerate(zip(rows, places, strict=True)):
            if later:
                total[:, where] -= row - offsets[number, :, None]
                count[where] -= 1
            shared = count[where] > 0
            if len(common := where[shared]) >= FEWEST_CELLS:
                offsets[number] = row_medians(row[:, shared] - total[:, common] / count[common])
            elif not later:
                offsets[number] = offsets[number - 1]
            total[:, where] += row - offsets[number, :, None]
            count[where] += 1
    return offsets
