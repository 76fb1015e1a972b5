"""Weigh the frames by their motion blur."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bgmodel.camera.photometry.gain import COMPARED_CELLS, joint_offsets
from bgmodel.camera.registration.pairs.landmarks import luma
from bgmodel.camera.registration.pairs.working_image import reduction
from bgmodel.core.arrays import CellMap, Floats, Size
from bgmodel.core.frames import Frame, halved, resized, size_of

# tuned; frames on each side against which blur is judged, so that a zoom is none
NEIGHBOUR_FRAMES = 8
# log of the ratio of fine detail, within which frames count as equally sharp
SHARPNESS_TOLERANCE = 0.12
WEIGHT_EXPONENT = 10  # tuned; power of that ratio with which a blurrier frame's weight falls
# frames that blurred ones together stay worth: they too show what people hide
BLURRED_TOTAL_WEIGHT = 20


def fine_detail(frame: Frame, own: Size) -> CellMap:
    """Return the finest contrast in each of the frame's own cells, which blur takes away first."""
    plane = luma(frame)
    small = halved(plane, reduction(size_of(plane))).astype(np.float32)
    detail = resized(np.abs(cv2.Laplacian(small, -1)), own)
    return detail / np.float32(abs(cv2.mean(small)[0]) or 1)


def sharpnesses(details: CellMap, seen: CellMap) -> Floats:
    """Return (N,) weights from the frames' warped `fine_detail`.

    A frame gets 1 unless it is blurred.
    """
    details, seen = details[COMPARED_CELLS], seen[COMPARED_CELLS]
    textured = (seen & (details >= np.median(details[seen]))).any(axis=0)
    offsets = joint_offsets(np.log(details[:, None] + 1e-20), seen & textured & (details > 0))[:, 0]
    rivals = sliding_window_view(
        np.pad(offsets, NEIGHBOUR_FRAMES, "reflect"), 2 * NEIGHBOUR_FRAMES + 1
    )
    deficit = np.maximum(np.sort(rivals, axis=1)[:, -3] - offsets - SHARPNESS_TOLERANCE, 0)
    least = min(1, BLURRED_TOTAL_WEIGHT / len(details))
    return np.maximum(np.exp(-WEIGHT_EXPONENT * deficit), least).astype(np.float32)
