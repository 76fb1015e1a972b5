"""Segment by a small network, which gives each pixel its probability of being an object."""

import math
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Window
from bgmodel.core.morphology import byte_mask, clusters, overlapping_bands, seeded
from bgmodel.foreground.model import Comparison, Expectation
from bgmodel.foreground.model.residuals import NOISE_CHANNEL, STATISTICS

from .features import PIXEL_OFFSET, block_features, cell_features, pixel_feature
from .network import CHANGED, OFFSET, SLOPE, STRIDE, predict
from .segmentation import Polarity, Segmentation, of_polarity

SENSITIVITY_LOGITS = 10.0  # by which the whole range of the sensitivity shifts the decision
SURE_LOGIT = 3.0  # tuned; logit that an object must reach somewhere: hysteresis
CALM_LEVELS, CALM_NOISES = 4.0, 3.0  # tuned; a smoothed residual below their sum needs no network
CALM_EDGE_SHARE = 0.3  # tuned; share of the background's local range that is added to them
PIXEL_EXCESS = 2  # tuned; times its cell's residual, by which a pixel may differ
CONTEXT_CELLS = 6  # tuned; cells around any other, that the network is shown too
MOST_CELLS_AT_ONCE = 2**17  # cells, for which the network needs about 45 MB
OVERLAP_CELLS = 32  # cells of each next band that it is shown, so that no seam shows


@dataclass(frozen=True)
class LearnedSegmenter:
    """This is the default segmenter. Its sensitivity changes the masks, but not a live model."""

    sensitivity: float = 0.5
    polarity: Polarity | None = None

    def segment(self, comparison: Comparison) -> Segmentation:
        """Run the network where the frame differs from its background, and outline objects."""
        expected = comparison.expected
        mask = np.zeros(expected.picture.shape[:2], np.uint8)
        changed = np.zeros(comparison.size[::-1], np.uint8)
        for box in clusters(_differing(comparison), CONTEXT_CELLS):
            outputs = _outputs(comparison, box)
            changed[box] = byte_mask(outputs[CHANGED] > 0)
            for part in clusters(_candidates(comparison, box, outputs), 2):
                cells = _within(box, part)
                mask[comparison.pixels(cells)] = self._outlined(
                    comparison, cells, outputs[:, *part]
                )
        if expected.known is not None:
            mask *= comparison.enlarged(expected.known, mask)
        return Segmentation(mask, changed, expected.picture, comparison.planes[0])

    def _outlined(self, comparison: Comparison, cells: Window, outputs: Floats) -> ByteMask:
        """Decide for each pixel of these cells, from the network's outputs and its difference."""
        pixels = comparison.pixels(cells)
        frame, expected = comparison.observation.window(pixels), comparison.expected.picture[pixels]
        logits = pixel_feature(frame, expected)
        logits *= comparison.enlarged(outputs[SLOPE], logits)
        logits += comparison.enlarged(outputs[OFFSET], logits)
        least = SENSITIVITY_LOGITS * (0.5 - self.sensitivity)
        found = seeded(byte_mask(logits > least), logits > least + SURE_LOGIT)
        return of_polarity(found, frame, expected, self.polarity)


def calm_levels(expected: Expectation) -> float:
    """Return the difference that noise explains, and that needs no network."""
    noise = 0 if expected.statistics is None else expected.statistics[::8, ::8, NOISE_CHANNEL].max()
    return CALM_LEVELS + CALM_NOISES * float(noise)


def _candidates(comparison: Comparison, box: Window, outputs: Floats) -> ByteMask:
    """Return the cells that may hold an object's pixel at any sensitivity."""
    largest = np.abs(comparison.residual[:, *box]).max(axis=0)
    feature = cv2.log(1 + PIXEL_EXCESS * largest) - PIXEL_OFFSET
    return byte_mask(outputs[OFFSET] + outputs[SLOPE] * feature > -SENSITIVITY_LOGITS / 2)


def _within(box: Window, part: Window) -> Window:
    """Turn a window within a box into a window of the whole."""
    rows, columns = (
        slice(outer.start + inner.start, outer.start + inner.stop)
        for outer, inner in zip(box, part, strict=True)
    )
    return rows, columns


def _differing(comparison: Comparison) -> ByteMask:
    """Return the cells that differ by more than noise, and than a codec makes an edge flicker."""
    smooth = reduce(cv2.max, (np.abs(cv2.GaussianBlur(p, (3, 3), 0)) for p in comparison.residual))
    low, high = comparison.expected.bounds
    calm = cv2.addWeighted(
        high, CALM_EDGE_SHARE, low, -CALM_EDGE_SHARE, calm_levels(comparison.expected)
    )
    return byte_mask(smooth > calm)


def _outputs(comparison: Comparison, box: Window) -> Floats:
    """Return the network's outputs for a box of cells. A large one goes through it in bands."""
    rows, columns = box
    height, width = (part.stop - part.start for part in box)
    bands = overlapping_bands(rows, math.ceil(height * width / MOST_CELLS_AT_ONCE), OVERLAP_CELLS)
    outputs = [_predicted(comparison, (wide, columns), (own, columns)) for own, wide in bands]
    return np.concatenate(outputs, axis=1)


def _predicted(comparison: Comparison, shown: Window, wanted: Window) -> Floats:
    """Return the outputs for the `wanted` cells, after the network has seen those `shown`."""
    expected = comparison.expected
    rows, columns = map(_widened, shown, comparison.size[::-1])
    height, width = rows.stop - rows.start, columns.stop - columns.start
    planes = (each[:, rows, columns] for each in (comparison.planes, expected.planes))
    features = _padded(cell_features(*planes), height, width)
    if expected.statistics is None:
        blocks = np.zeros((STATISTICS, height // 2, width // 2), np.float32)
    else:
        halves = (slice(part.start // 2, part.stop // 2) for part in (rows, columns))
        blocks = _padded(block_features(expected.statistics[*halves]), height // 2, width // 2)
    return predict(features, blocks)[
        :,
        wanted[0].start - rows.start : wanted[0].stop - rows.start,
        wanted[1].start - columns.start : wanted[1].stop - columns.start,
    ]


def _widened(part: slice, limit: int) -> slice:
    """Widen a range of cells to whole strides.

    It starts at the start of a block, and stays within the limit if possible.
    """
    length = -(-(part.stop - part.start // 2 * 2) // STRIDE) * STRIDE
    centred = (part.start + part.stop - length + 1) // 4 * 2
    start = max(0, min(centred, (limit - length + 1) // 2 * 2), (part.stop - length + 1) // 2 * 2)
    return slice(start, start + length)


def _padded(planes: Array, rows: int, columns: int) -> Floats:
    if planes.shape[1:] == (rows, columns):
        return planes
    return np.pad(
        planes, [(0, 0), (0, rows - planes.shape[1]), (0, columns - planes.shape[2])], "edge"
    )
