"""Segment by a threshold: any pixel that differs by more is foreground."""

from dataclasses import dataclass

import cv2

from bgmodel.core.arrays import Array, ByteMask
from bgmodel.core.frames import largest_difference
from bgmodel.core.morphology import byte_mask, shrunk_mask, square, window_around
from bgmodel.foreground.model.comparison import Comparison

from .segmentation import Polarity, Segmentation, of_polarity

# tuned; of 255: 12 pixels of 25, a little under half, as faint objects are ragged
MAJORITY_LEVEL = 115
CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))
# tuned; of its object's area: filled, as a part that happens to match the background
SMALL_HOLE_SHARE = 0.05


@dataclass(frozen=True)
class ThresholdSegmenter:
    """This segmenter is used when the caller gives a threshold."""

    threshold: float  # levels
    polarity: Polarity | None = None

    def segment(self, comparison: Comparison) -> Segmentation:
        frame, expected = comparison.frame, comparison.expected.picture
        differs = byte_mask(largest_difference(frame, expected) > self.threshold)
        if (known := comparison.expected.known) is not None:
            differs *= comparison.enlarged(known, frame)
        mask = of_polarity(differs, frame, expected, self.polarity)
        if mask.any():
            box = window_around(mask, 2 * len(CLOSING))
            mask[box] = _tidied(mask[box])
        return Segmentation(
            mask, shrunk_mask(mask, comparison.size), expected, comparison.planes[0]
        )


def _tidied(mask: ByteMask) -> Array:
    """Remove specks, cracks and small holes. A solid 3×3 square, such as an insect, is spared."""
    solid = cv2.morphologyEx(mask, cv2.MORPH_OPEN, square(3))
    mask = cv2.bitwise_or(byte_mask(cv2.blur(mask, (5, 5)) > MAJORITY_LEVEL), solid)
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, CLOSING)
    outlines, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for number, outline in enumerate(outlines):
        parent = hierarchy[0, number, 3]
        if parent >= 0 and areas[number] < SMALL_HOLE_SHARE * areas[parent]:
            cv2.drawContours(mask, [outline], 0, 255, cv2.FILLED)
    return mask
