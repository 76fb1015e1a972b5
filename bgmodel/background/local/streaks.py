"""Remove the long, thin shadow of someone whom the camera follows.

It sweeps to and fro but never leaves a cell, so choosing frames by the cell leaves a streak. Where
the montage has found such a shadow, frames are chosen for each pixel. That is only for a pan: a
shadow that never leaves a fixed view is a tree's, and belongs to the scene.
"""

from itertools import pairwise

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.medians import as_bytes, weighted_median

from .evidence import (
    MATCH_DISTANCE,
    TINY,
    UNLIKE_DISTANCE,
    Evidence,
    dilated,
    log_intensities,
    looked_up,
)
from .retouching import Retouching, Window

SHORTEST_CELLS = 24  # tuned; cells; swaying leaves and changing light make shorter lines
WIDEST_CELLS = 1.5  # tuned; cells
REACH_CELLS = 6  # tuned; cells beyond the line that the montage found, to which a streak may go on
DARKER_LEVELS = 14  # tuned; levels by which a shadow lies below the ground on both of its sides
# tuned; what a frame weighs if a pixel is not lit in it. Fewer lit ones are passers-by.
SHADED_WEIGHT = 0.05

# These weights are looked up by the distance from lit ground.
_WEIGHTS = SHADED_WEIGHT + np.exp(-((np.arange(256) / UNLIKE_DISTANCE) ** 2))
_AROUND = np.ones((3, 3), np.uint8)


def remove_streaks(result: Retouching, consensus: Array, montage: Array, frames: Evidence) -> None:
    """Replace each such streak in the result by the frames in which its pixels are lit."""
    if not (swept := _swept(consensus, montage)).any():
        return
    picture, well_seen = result.picture(), frames.well_seen
    height, width = picture.shape
    square = np.ones((round(WIDEST_CELLS * height / len(swept)) | 1,) * 2, np.uint8)
    ground = cv2.morphologyEx(picture, cv2.MORPH_CLOSE, square)
    streaks = _reached(ground - picture > DARKER_LEVELS, swept)
    cells = np.arange(width) * swept.shape[1] // width
    for row, ends in enumerate(pairwise(np.linspace(0, height, len(swept) + 1, dtype=int))):
        left, _, length, _ = cv2.boundingRect(streaks[slice(*ends)])
        window = slice(*ends), slice(left, left + length)
        seen = well_seen[:, row : row + 1, cells[window[1]]]
        if len(numbers := result.frames_in_light(among=np.asarray(seen.any(axis=(1, 2))))):
            greys, lit = result.greys(window, numbers), ground[window]
            # A single pixel of a shoe may match the ground by chance, but not its neighbours too.
            weights = looked_up(_WEIGHTS, dilated(np.maximum(greys, lit) - np.minimum(greys, lit)))
            _replace(result, window, streaks[window], numbers, weights * seen[numbers] + TINY)


def _swept(consensus: Array, montage: Array) -> Array:
    """Return a mask of the consensus's long dark lines that are lighter in the montage."""
    common, chosen = (
        log_intensities(each).mean(axis=0, dtype=np.float32) for each in (consensus, montage)
    )
    around = cv2.morphologyEx(common, cv2.MORPH_CLOSE, _AROUND)
    lifted = np.minimum(around, chosen) - common > MATCH_DISTANCE / 2
    _, lines, boxes, _ = cv2.connectedComponentsWithStats(lifted.view(np.uint8))
    is_long = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) >= SHORTEST_CELLS
    return (lifted & is_long[lines.astype(int)]).view(np.uint8)


def _reached(marks: Array, swept: Array) -> Array:
    """Return a mask of the groups of marks that touch a swept cell, with their blurred rims."""
    near = cv2.dilate(swept, _AROUND, iterations=REACH_CELLS)
    seeds, within = (cv2.resize(cells, marks.shape[::-1]) > 0 for cells in (swept, near))
    marks = marks & within
    _, groups = cv2.connectedComponents(cv2.dilate(marks.view(np.uint8), _AROUND, iterations=2))
    return np.isin(groups, groups[marks & seeds]).view(np.uint8)


def _replace(
    result: Retouching, window: Window, where: Array, numbers: Array, weights: Array
) -> None:
    """Paste the frames' weighted median. `where` and `weights` are of the first plane's size."""
    for target, views in result.planes(window, numbers):
        size = target.shape[1::-1]
        if (inside := cv2.resize(where, size) > 0).any():
            shares = as_bytes(np.stack([cv2.resize(each, size)[inside] for each in weights]))
            values = views[:, inside]
            target[inside] = weighted_median(
                values, shares[..., None] if values.ndim > 2 else shares
            )
