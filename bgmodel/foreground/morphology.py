"""Operations on masks: uint8 maps that are 0 outside."""

from functools import cache, reduce

import cv2
import numpy as np

from ..arrays import Array
from .comparison import Box

SMALL_HOLE = 0.05  # of its object's area: filled, as a part that happens to match the background
CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))
MAJORITY = 127  # of 255


@cache
def square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def marked(condition: Array) -> Array:
    return condition.view(np.uint8) * np.uint8(255)


def opened(mask: Array, side: int = 3) -> Array:
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, square(side))


def gradient(plane: Array) -> Array:
    """The range of the values in each 3×3 square. Of a mask, that is its outline."""
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square(3))


def shrunk_mask(mask: Array, size: tuple[int, int]) -> Array:
    """The mask at a lower resolution, without the loss of any object."""
    return marked(cv2.resize(cv2.dilate(mask, square(mask.shape[1] // size[0])), size) > 0)


def box_around(mask: Array, margin: int) -> Box:
    left, top, width, height = cv2.boundingRect(mask)
    return (
        slice(max(0, top - margin), top + height + margin),
        slice(max(0, left - margin), left + width + margin),
    )


class Regions:
    """The connected regions of a mask. Whatever is given for each is indexed by its label."""

    def __init__(self, mask: Array) -> None:
        self.count, labels = cv2.connectedComponents(mask)
        self.labels: Array = labels
        self._mask = mask

    @property
    def areas(self) -> Array:
        return self.totals(self._mask > 0)

    def outline_contrasts(self, *pictures: Array) -> list[Array]:
        """For the planes of each picture, the sum of its local contrast along each outline."""
        rim = self._mask > cv2.erode(self._mask, square(3))
        return [self.totals(rim, reduce(cv2.add, map(gradient, planes))) for planes in pictures]

    def totals(self, where: Array, values: Array | None = None) -> Array:
        """Each region's sum of `values`, or its area, over the places where `where` holds."""
        weights = None if values is None else values[where]
        return np.bincount(self.labels[where], weights, self.count)

    def mask(self, chosen: Array) -> Array:
        table = marked(chosen)
        table[0] = 0
        return table.take(self.labels)


def seeded(mask: Array, seeds: Array) -> Array:
    """The regions that hold a seed: hysteresis."""
    regions = Regions(mask)
    return regions.mask(regions.totals(seeds) > 0)


def tidied(mask: Array) -> Array:
    """Without specks, cracks and small holes. A solid 3×3 square, such as an insect, is spared."""
    mask = cv2.bitwise_or(marked(cv2.blur(mask, (5, 5)) > MAJORITY), opened(mask))
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, CLOSING)
    outlines, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for number, outline in enumerate(outlines):
        parent = hierarchy[0, number, 3]
        if parent >= 0 and areas[number] < SMALL_HOLE * areas[parent]:
            cv2.drawContours(mask, [outline], 0, 255, cv2.FILLED)
    return mask
