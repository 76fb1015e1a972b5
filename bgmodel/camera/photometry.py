"""Comparing frames that show different parts of the scene, and judging their blur."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..frames import Frame
from ..medians import row_medians
from .geometry import Size, size_of
from .landmarks import luma
from .sketches import reduction, shrunk

SOME = np.s_[..., ::2, ::2]  # the cells on which frames are compared
FEWEST_CELLS = 20  # that a frame must share with others for its offset to be known
ROUNDS = 2  # in which every frame is compared with all the others
RIVALS = 8  # frames on each side against which blur is judged, so that a zoom is none
AS_SHARP = 0.12  # log of the ratio of fine detail, within which frames count as equally sharp
STEEPNESS = 10  # power of that ratio with which a blurrier frame's weight falls
WITNESSES = 20  # frames that blurred ones together stay worth: they too show what people hide


def fine_detail(frame: Frame, own: Size) -> Array:
    """The finest contrast in each of the frame's own cells, which blur takes away first."""
    plane = luma(frame)
    small = shrunk(plane, reduction(size_of(plane))).astype(np.float32)
    detail = cv2.resize(np.abs(cv2.Laplacian(small, -1)), own, interpolation=cv2.INTER_AREA)
    return detail / np.float32(abs(cv2.mean(small)[0]) or 1)


def sharpnesses(details: Array, seen: Array) -> Array:
    """A weight for each frame, from its steadied `fine_detail`: 1 unless it is blurred."""
    details, seen = details[SOME], seen[SOME]
    textured = (seen & (details >= np.median(details[seen]))).any(axis=0)
    offsets = frame_offsets(np.log(details[:, None] + 1e-20), seen & textured & (details > 0))[:, 0]
    rivals = sliding_window_view(np.pad(offsets, RIVALS, "reflect"), 2 * RIVALS + 1)
    deficit = np.maximum(np.sort(rivals, axis=1)[:, -3] - offsets - AS_SHARP, 0)
    least = min(1, WITNESSES / len(details))
    return np.maximum(np.exp(-STEEPNESS * deficit), least).astype(np.float32)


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
