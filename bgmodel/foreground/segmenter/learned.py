"""The default segmenter: a small network gives each pixel its probability of being an object."""

import math
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Mask, Window
from bgmodel.core.morphology import clusters, marked, seeded
from bgmodel.foreground.model import Comparison, Expectation
from bgmodel.foreground.model.residuals import NOISE, STATISTICS

from .features import PIXEL_OFFSET, block_features, cell_features, pixel_feature
from .network import CHANGED, OFFSET, SLOPE, STRIDE, predict
from .segmentation import Polarity, Segmentation, of_polarity

LOGITS = 10.0  # by which the whole range of the sensitivity shifts the decision
SURE = 3.0  # logit that an object must reach somewhere: hysteresis
CALM_LEVELS, CALM_NOISES = 4.0, 3.0  # a smoothed residual below their sum needs no network
CALM_EDGES = 0.3  # share of the background's local range that is added to them
BRIGHT_LEVELS, DEEPEST_SHADOW = 100, 0.4  # tuned: a shadow leaves this share of such ground's luma
PIXEL_EXCESS = 2  # times its cell's residual, by which a pixel may differ
CONTEXT = 6  # cells around any other, that the network is shown too
MOST_AT_ONCE = 2**17  # cells, for which the network needs about 45 MB
OVERLAP = 32  # cells of each next band that it is shown, so that no seam shows


@dataclass(frozen=True)
class LearnedSegmenter:
    """The sensitivity moves the masks alone, so a live model is the same at any."""

    sensitivity: float = 0.5
    polarity: Polarity | None = None

    def segment(self, comparison: Comparison) -> Segmentation:
        expected = comparison.expected
        mask = np.zeros(expected.picture.shape[:2], np.uint8)
        changed = np.zeros(comparison.size[::-1], np.uint8)
        for box in clusters(_differing(comparison), CONTEXT):
            outputs = _outputs(comparison, box)
            changed[box] = marked(outputs[CHANGED] > 0)
            outputs[OFFSET][_too_dark_for_shadow(comparison, box) & (changed[box] > 0)] += LOGITS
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
        least = LOGITS * (0.5 - self.sensitivity)
        found = seeded(marked(logits > least), logits > least + SURE)
        return of_polarity(found, frame, expected, self.polarity)


def calm_levels(expected: Expectation) -> float:
    """Return the difference that noise explains, and that needs no network."""
    noise = 0 if expected.statistics is None else expected.statistics[::8, ::8, NOISE].max()
    return CALM_LEVELS + CALM_NOISES * float(noise)


def _too_dark_for_shadow(comparison: Comparison, box: Window) -> Mask:
    """On plain, bright ground a dark animal has no texture to tell it from a shadow, only this."""
    ground = comparison.expected.bounds[0][box]
    return (ground > BRIGHT_LEVELS) & (comparison.planes[0][box] < DEEPEST_SHADOW * ground)


def _candidates(comparison: Comparison, box: Window, outputs: Floats) -> ByteMask:
    """Return the cells that may hold an object's pixel at any sensitivity."""
    largest = np.abs(comparison.residual[:, *box]).max(axis=0)
    feature = cv2.log(1 + PIXEL_EXCESS * largest) - PIXEL_OFFSET
    return marked(outputs[OFFSET] + outputs[SLOPE] * feature > -LOGITS / 2)


def _within(box: Window, part: Window) -> Window:
    rows, columns = (
        slice(outer.start + inner.start, outer.start + inner.stop)
        for outer, inner in zip(box, part, strict=True)
    )
    return rows, columns


def _differing(comparison: Comparison) -> ByteMask:
    """Return the cells that differ by more than noise, and than a codec makes an edge flicker."""
    smooth = reduce(cv2.max, (np.abs(cv2.GaussianBlur(p, (3, 3), 0)) for p in comparison.residual))
    low, high = comparison.expected.bounds
    calm = cv2.addWeighted(high, CALM_EDGES, low, -CALM_EDGES, calm_levels(comparison.expected))
    return marked(smooth > calm)


def _outputs(comparison: Comparison, box: Window) -> Floats:
    """The network's outputs for a box of cells. A large one goes through it in bands."""
    rows, columns = box
    height, width = (part.stop - part.start for part in box)
    step = math.ceil(height / math.ceil(height * width / MOST_AT_ONCE))
    bands = []
    for top in range(rows.start, rows.stop, step):
        bottom = min(top + step, rows.stop)
        shown = slice(max(top - OVERLAP, rows.start), min(bottom + OVERLAP, rows.stop))
        bands.append(_predicted(comparison, (shown, columns), (slice(top, bottom), columns)))
    return np.concatenate(bands, axis=1)


def _predicted(comparison: Comparison, shown: Window, wanted: Window) -> Floats:
    """The outputs for some of the cells `shown`, which are widened to a size that it takes."""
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
    """To whole strides, from the start of a block. It passes the limit only if it must."""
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
