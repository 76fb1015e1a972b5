"""Levelling the exposure of frames that show different parts of the scene."""

import numpy as np

from ..arrays import Array
from ..frames import Levels

DARK, BURNT = 12, 245  # levels between which a value follows the exposure
FEWEST_CELLS = 20  # that a frame must share with others for its gain to be known
ROUNDS = 3  # in which every frame is compared with all the others


def exposures(cells: Array, seen: Array, levels: Levels, *, by_channel: bool) -> Array:
    """The (N, channels) factors that bring steadied thumbnails to their typical exposure.

    The model is log cell = scene + the frame's gain. A gain is the median over the frame's cells,
    so people do not count. A first pass chains the frames in order, each against those before.
    """
    values = levels.apply(cells if by_channel else cells.mean(axis=1, keepdims=True))
    brightest = levels.apply(cells).max(axis=1)
    usable = (seen & (values.min(axis=1) > DARK) & (brightest < BURNT)).reshape(len(cells), -1)
    places = [np.flatnonzero(row) for row in usable]
    logs = [
        np.log(frame.reshape(len(frame), -1)[:, where])
        for frame, where in zip(values, places, strict=True)
    ]
    gains = np.zeros(values.shape[:2])
    total, count = np.zeros((values.shape[1], usable.shape[1])), np.zeros(usable.shape[1])
    for later in range(ROUNDS + 1):
        for number, (log, where) in enumerate(zip(logs, places, strict=True)):
            if later:
                total[:, where] -= log - gains[number, :, None]
                count[where] -= 1
            shared = count[where] > 0
            if shared.sum() >= FEWEST_CELLS:
                common = where[shared]
                gains[number] = np.median(log[:, shared] - total[:, common] / count[common], axis=1)
            elif not later:
                gains[number] = gains[number - 1]
            total[:, where] += log - gains[number, :, None]
            count[where] += 1
    return np.exp(np.median(gains, axis=0) - gains)
