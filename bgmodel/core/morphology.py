"""Operations on masks: growing and shrinking them, their connected parts, and their windows."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from .arrays import Array, ByteMask, Floats, Integers, Mask, Window
from .frames import resized

WORTH_A_BOX = 8000  # cells that cost as much time as the calls for one more box


@cache
def square(side: int) -> ByteMask:
    return np.ones((side, side), np.uint8)


def marked(condition: Mask) -> ByteMask:
    return condition.view(np.uint8) * np.uint8(255)


def gradient(plane: Array) -> Array:
    """The range of the values in each 3×3 square. Of a mask, that is its outline."""
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square(3))


def grown(mask: Mask, pixels: float) -> Mask:
    """The mask and all within this distance of it."""
    result, window = np.zeros(mask.shape, bool), window_around(mask, math.ceil(pixels))
    if pixels < 1 or not mask[window].any():
        return mask.copy()
    if pixels < 2:
        result[window] = cv2.dilate(_bytes(mask[window]), square(3))
    else:
        result[window] = cv2.distanceTransform(_bytes(~mask[window]), cv2.DIST_L2, 3) <= pixels
    return result


def eroded(mask: Mask, pixels: float) -> Mask:
    """The picture's own border does not wear it away."""
    return ~grown(~mask, pixels)


def opened(mask: Mask, pixels: float) -> Mask:
    return grown(eroded(mask, pixels), pixels)


def closed(mask: Mask, pixels: float) -> Mask:
    return eroded(grown(mask, pixels), pixels)


def solid(mask: Mask) -> Mask:
    """The mask with all that it encloses."""
    outlines, _ = cv2.findContours(_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(np.zeros(mask.shape, np.uint8), outlines, -1, (1,), cv2.FILLED) > 0


def touching(mask: Mask, seeds: Mask) -> Mask:
    """Return the connected parts of the mask that hold a seed."""
    return seeded(_bytes(mask), seeds) > 0


def seeded(mask: ByteMask, seeds: Mask) -> ByteMask:
    """The regions that hold a seed: hysteresis."""
    kept = np.zeros_like(mask)
    if seeds.any() and mask.any():
        box = window_around(mask, 0)
        regions = Regions(mask[box])
        is_seeded = regions.totals(seeds[box]) > 0
        kept[box] = mask[box] if is_seeded[1:].all() else regions.mask(is_seeded)
    return kept


def thick(mask: Mask, pixels: float) -> Mask:
    """The connected parts that are somewhere more than twice so many pixels wide."""
    return touching(mask, eroded(mask, pixels))


def parts(mask: Mask) -> Iterator[Mask]:
    """Each connected part, as a mask of the same shape."""
    count, labels = cv2.connectedComponents(_bytes(mask))
    return (labels == label for label in range(1, count))


def framed_parts(mask: Mask, margin: Callable[[int], float]) -> Iterator[tuple[Window, Mask]]:
    """Each connected part within a window of its own, whose `margin` depends on its long side."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(_bytes(mask))
    for label, box in enumerate(boxes[1:, :4].tolist(), start=1):
        window = _window(box, round(margin(max(box[2:]))), mask.shape)
        yield window, labels[window] == label


def window_around(mask: Mask | ByteMask, margin: int = 0) -> Window:
    return _window(cv2.boundingRect(_bytes(mask)), margin, mask.shape)


def _window(box: Sequence[int], margin: int, shape: tuple[int, ...]) -> Window:
    left, top, width, height = box
    return (
        slice(max(0, top - margin), min(shape[0], top + height + margin)),
        slice(max(0, left - margin), min(shape[1], left + width + margin)),
    )


def clusters(mask: ByteMask, margin: int) -> Iterator[Window]:
    """Boxes that do not overlap and hold all of the mask, cut apart along its wide gaps."""
    boxes: list[Window] = [(slice(0, mask.shape[0]), slice(0, mask.shape[1]))] if mask.any() else []
    while boxes:
        outer = boxes.pop()
        rows, columns = (
            slice(part.start + inner.start, min(part.start + inner.stop, part.stop))
            for part, inner in zip(outer, window_around(mask[outer], margin), strict=True)
        )
        part = mask[rows, columns]
        if (row := _cut(part, 1, margin)) is not None:
            boxes += [(half, columns) for half in _halves(rows, row)]
        elif (column := _cut(part, 0, margin)) is not None:
            boxes += [(rows, half) for half in _halves(columns, column)]
        else:
            yield rows, columns


def _cut(mask: ByteMask, axis: int, margin: int) -> int | None:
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

    def __init__(self, mask: ByteMask) -> None:
        self._count, labels = cv2.connectedComponents(mask)
        self._mask = mask
        self._places = np.flatnonzero(mask > 0)  # a mask is mostly empty, so only these are visited
        self._labels: Array = labels.take(self._places)

    @property
    def areas(self) -> Integers:
        return np.bincount(self._labels, minlength=self._count)

    def totals(self, values: Array) -> Floats:
        """Each region's sum of a map."""
        return np.asarray(np.bincount(self._labels, values.take(self._places), self._count), float)

    def mask(self, chosen: Mask) -> ByteMask:
        mask = np.zeros(self._mask.shape, np.uint8)
        mask.ravel()[self._places[chosen.take(self._labels)]] = 255
        return mask


def shrunk_mask(mask: ByteMask, size: tuple[int, int]) -> ByteMask:
    """The mask at a lower resolution, without the loss of any object."""
    return marked(cv2.resize(cv2.dilate(mask, square(mask.shape[1] // size[0])), size) > 0)


def share(mask: Mask, size: tuple[int, int]) -> Floats:
    """float32 of this width and height: how much of each pixel the mask covers."""
    return resized(mask.astype(np.float32), size)


def _bytes(mask: Mask | ByteMask) -> ByteMask:
    return np.ascontiguousarray(mask).view(np.uint8)
