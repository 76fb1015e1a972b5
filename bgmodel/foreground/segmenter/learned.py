"""The default segmenter: a small network gives each pixel its probability of being an object."""

import math
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Window
from bgmodel.core.morphology import clusters, marked, seeded
from bgmodel.foreground.model import Comparison
from bgmodel.foreground.model.residuals import NOISE, STATISTICS

from .features import block_features, cell_features, pixel_feature
from .network import CHANGED, OFFSET, SLOPE, STRIDE, predict
from .segmentation import Polarity, Segmentation, of_polarity

LOGITS = 10.0  # by which the whole range of the sensitivity shifts the decision
SURE = 3.0  # logit that an object must reach somewhere: hysteresis
CALM_LEVELS, CALM_NOISES = 4.0, 3.0  # a smoothed residual below their sum needs no network
CALM_EDGES = 0.3  # share of the background's local range that is added to them
CONTEXT = 6  # cells around any other, that the network is shown too
MOST_AT_ONCE = 2**18  # cells, for which the network needs about 90 MB
OVERLAP = 48  # cells of each next band that it is shown, so that no seam shows


@dataclass(frozen=True)
class LearnedSegmenter:
    """The sensitivity moves the masks alone, so a live model is the same at any."""

    sensitivity: float = 0.5
    polarity: Polarity | None = None

    def segment(self, comparison: Comparison) -> Segmentation:
        frame, expected = comparison.frame, comparison.expected.picture
        mask = np.zeros(frame.shape[:2], np.uint8)
        changed = np.zeros(comparison.size[::-1], np.uint8)
        if not comparison.predictions:  # which serve any sensitivity
            boxes = clusters(_stirring(comparison), CONTEXT)
            comparison.predictions.extend((box, _outputs(comparison, box)) for box in boxes)
        for box, outputs in comparison.predictions:
            pixels = comparison.pixels(box)
            changed[box] = marked(outputs[CHANGED] > 0)
            found = self._objects(comparison, outputs, pixels)
            mask[pixels] = of_polarity(found, frame[pixels], expected[pixels], self.polarity)
        if (known := comparison.expected.known) is not None:
            mask *= comparison.enlarged(known, mask)
        return Segmentation(mask, changed, expected)

    def _objects(self, comparison: Comparison, outputs: Floats, pixels: Window) -> Array:
        logits = pixel_feature(comparison.frame[pixels], comparison.expected.picture[pixels])
        logits *= comparison.enlarged(outputs[SLOPE], logits)
        logits += comparison.enlarged(outputs[OFFSET], logits)
        least = LOGITS * (0.5 - self.sensitivity)
        return seeded(marked(logits > least), logits > least + SURE)


def _stirring(comparison: Comparison) -> Array:
    """The cells that differ by more than noise, and than a codec makes an edge flicker."""
    statistics = comparison.expected.statistics
    noise = 0 if statistics is None else statistics[::8, ::8, NOISE].max()
    smooth = reduce(cv2.max, (np.abs(cv2.GaussianBlur(p, (3, 3), 0)) for p in comparison.residual))
    low, high = comparison.expected.bounds
    calm = cv2.addWeighted(
        high, CALM_EDGES, low, -CALM_EDGES, CALM_LEVELS + CALM_NOISES * float(noise)
    )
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
