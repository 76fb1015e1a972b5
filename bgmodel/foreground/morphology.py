"""Operations on masks: uint8 maps that are 0 outside."""

from collections.abc import Iterator
from functools import cache, reduce

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from .model import Box

WORTH_A_BOX = 2000  # cells that cost as much time as the calls for one more box


@cache
def square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def marked(condition: Array) -> Array:
    return condition.view(np.uint8) * np.uint8(255)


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


def clusters(mask: Array, margin: int) -> Iterator[Box]:
    """Boxes that do not overlap and hold all of the mask, cut apart along its wide gaps."""
    boxes: list[Box] = [(slice(0, mask.shape[0]), slice(0, mask.shape[1]))] if mask.any() else []
    while boxes:
        outer = boxes.pop()
        rows, columns = (
            slice(part.start + inner.start, min(part.start + inner.stop, part.stop))
            for part, inner in zip(outer, box_around(mask[outer], margin), strict=True)
        )
        part = mask[rows, columns]
        if (row := _cut(part, 1, margin)) is not None:
            boxes += [(half, columns) for half in _halves(rows, row)]
        elif (column := _cut(part, 0, margin)) is not None:
            boxes += [(rows, half) for half in _halves(columns, column)]
        else:
            yield rows, columns


def _cut(mask: Array, axis: int, margin: int) -> int | None:
    """The middle of the widest run of empty lines along `axis`, if leaving it out pays."""
    if mask.size < WORTH_A_BOX:
        return None
    filled = np.flatnonzero(mask.max(axis))
    gaps = np.append(filled[1:] - filled[:-1], 0)
    widest = int(gaps.argmax())
    if (gaps[widest] - 2 * margin) * mask.shape[axis] < WORTH_A_BOX:
        return None
    return int(filled[widest] + gaps[widest] // 2)


def _halves(whole: slice, length: int) -> tuple[slice, slice]:
    return slice(whole.start, whole.start + length), slice(whole.start + length, whole.stop)


class Regions:
    """The connected regions of a mask. Whatever is given for each is indexed by its label."""

    def __init__(self, mask: Array) -> None:
        self._count, labels = cv2.connectedComponents(mask)
        self._mask = mask
        self._places = np.flatnonzero(mask > 0)  # a mask is mostly empty, so only these are visited
        self._labels: Array = labels.take(self._places)

    @property
    def areas(self) -> Array:
        return np.bincount(self._labels, minlength=self._count)

    def totals(self, values: Array) -> Array:
        """Each region's sum of a map."""
        return np.bincount(self._labels, values.take(self._places), self._count)

    def mask(self, chosen: Array) -> Array:
        mask = np.zeros(self._mask.shape, np.uint8)
        mask.ravel()[self._places[chosen.take(self._labels)]] = 255
        return mask


def without_edges(mask: Array, frame: Array, scene: Array, share: float) -> Array:
    """The regions whose outline has, in the frame, less than `share` of its contrast in the scene.

    `frame` and `scene` are planes of the mask's size.
    """
    found = np.zeros_like(mask)
    for box in clusters(mask, 2):
        regions, rim = Regions(mask[box]), mask[box] > cv2.erode(mask[box], square(3))
        now, before = (
            regions.totals(rim * reduce(cv2.add, map(gradient, planes[:, *box])))
            for planes in (frame, scene)
        )
        found[box] = regions.mask(now < share * before)
    return found


def seeded(mask: Array, seeds: Array) -> Array:
    """The regions that hold a seed: hysteresis."""
    kept = np.zeros_like(mask)
    if seeds.any() and mask.any():
        box = box_around(mask, 0)
        regions = Regions(mask[box])
        is_seeded = regions.totals(seeds[box]) > 0
        kept[box] = mask[box] if is_seeded[1:].all() else regions.mask(is_seeded)
    return kept
