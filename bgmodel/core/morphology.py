"""Grow and shrink masks, and find their connected parts and the windows around them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from .arrays import Array, ByteMask, Floats, Integers, Mask, Window
from .frames import resized

WINDOW_OVERHEAD_CELLS = 8000  # tuned; cells that cost as much time as the calls for one more box


@cache
def square(side: int) -> ByteMask:
    """Return a square of ones, as a kernel for OpenCV's morphology."""
    return np.ones((side, side), np.uint8)


def byte_mask(condition: Mask) -> ByteMask:
    """Return a bool mask as bytes of 0 and 255."""
    return condition.view(np.uint8) * np.uint8(255)


def gradient(plane: Array) -> Array:
    """Return the range of the values in each 3×3 square. Of a mask, that is its outline."""
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square(3))


def grown(mask: Mask, pixels: float) -> Mask:
    """Dilate a mask by a distance in pixels."""
    result, window = np.zeros(mask.shape, bool), window_around(mask, math.ceil(pixels))
    if pixels < 1 or not mask[window].any():
        return mask.copy()
    if pixels < 2:
        result[window] = cv2.dilate(_bytes(mask[window]), square(3))
    else:
        result[window] = cv2.distanceTransform(_bytes(~mask[window]), cv2.DIST_L2, 3) <= pixels
    return result


def eroded(mask: Mask, pixels: float) -> Mask:
    """Erode a mask by a distance in pixels. The picture's own border does not wear it away."""
    return ~grown(~mask, pixels)


def opened(mask: Mask, pixels: float) -> Mask:
    """Remove the parts of a mask that are at most twice so many pixels wide."""
    return grown(eroded(mask, pixels), pixels)


def closed(mask: Mask, pixels: float) -> Mask:
    """Fill the gaps of a mask that are at most twice so many pixels wide."""
    return eroded(grown(mask, pixels), pixels)


def solid(mask: Mask) -> Mask:
    """Return the mask with all that it encloses."""
    outlines, _ = cv2.findContours(_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(np.zeros(mask.shape, np.uint8), outlines, -1, (1,), cv2.FILLED) > 0


def touching(mask: Mask, seeds: Mask) -> Mask:
    """Return the connected parts of the mask that hold a seed."""
    return seeded(_bytes(mask), seeds) > 0


def seeded(mask: ByteMask, seeds: Mask) -> ByteMask:
    """Return the connected parts of a byte mask that hold a seed, as in hysteresis thresholding."""
    kept = np.zeros_like(mask)
    if seeds.any() and mask.any():
        box = window_around(mask, 0)
        regions = Regions(mask[box])
        is_seeded = regions.totals(seeds[box]) > 0
        kept[box] = mask[box] if is_seeded[1:].all() else regions.mask(is_seeded)
    return kept


def thick(mask: Mask, pixels: float) -> Mask:
    """Return the connected parts that are somewhere more than twice so many pixels wide."""
    return touching(mask, eroded(mask, pixels))


def parts(mask: Mask) -> Iterator[Mask]:
    """Yield each connected part, as a mask of the same shape."""
    count, labels = cv2.connectedComponents(_bytes(mask))
    return (labels == label for label in range(1, count))


def framed_parts(mask: Mask, margin: Callable[[int], float]) -> Iterator[tuple[Window, Mask]]:
    """Yield each connected part within a window of its own.

    The window's `margin` depends on the part's long side.
    """
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(_bytes(mask))
    for label, box in enumerate(boxes[1:, :4].tolist(), start=1):
        window = _window(box, round(margin(max(box[2:]))), mask.shape)
        yield window, labels[window] == label


def window_around(mask: Mask | ByteMask, margin: int = 0) -> Window:
    """Return the smallest window that holds the mask, widened by a margin in pixels."""
    return _window(cv2.boundingRect(_bytes(mask)), margin, mask.shape)


def _window(box: Sequence[int], margin: int, shape: tuple[int, ...]) -> Window:
    left, top, width, height = box
    return (
        slice(max(0, top - margin), min(shape[0], top + height + margin)),
        slice(max(0, left - margin), min(shape[1], left + width + margin)),
    )


def overlapping_bands(rows: slice, count: int, overlap: int) -> Iterator[tuple[slice, slice]]:
    """Cut rows into so many bands. Yield each as it is, and widened into its neighbours."""
    step = math.ceil((rows.stop - rows.start) / count)
    for top in range(rows.start, rows.stop, step):
        bottom = min(top + step, rows.stop)
        wide = slice(max(top - overlap, rows.start), min(bottom + overlap, rows.stop))
        yield slice(top, bottom), wide


def clusters(mask: ByteMask, margin: int) -> Iterator[Window]:
    """Yield windows that hold all of the mask and do not overlap.

    They are cut apart along the mask's wide gaps.
    """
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
    """Return the middle of the widest run of empty lines along `axis`.

    The result is None if cutting there saves no time.
    """
    if mask.size < WINDOW_OVERHEAD_CELLS:
        return None
    filled = np.flatnonzero(mask.max(axis))
    gaps = np.append(filled[1:] - filled[:-1], 0)
    widest = int(gaps.argmax())
    if (gaps[widest] - 2 * margin) * mask.shape[axis] < WINDOW_OVERHEAD_CELLS:
        return None
    return int(filled[widest] + gaps[widest] // 2)


def _halves(whole: slice, length: int) -> tuple[slice, slice]:
    return slice(whole.start, whole.start + length), slice(whole.start + length, whole.stop)


class Regions:
    """This labels the connected regions of a mask. Its arrays have one value for each label."""

    def __init__(self, mask: ByteMask) -> None:
        self._count, labels = cv2.connectedComponents(mask)
        self._mask = mask
        self._places = np.flatnonzero(mask > 0)  # a mask is mostly empty, so only these are visited
        self._labels: Array = labels.take(self._places)

    @property
    def areas(self) -> Integers:
        return np.bincount(self._labels, minlength=self._count)

    def totals(self, values: Array) -> Floats:
        """Return the sum of a map over each region."""
        return np.asarray(np.bincount(self._labels, values.take(self._places), self._count), float)

    def mask(self, chosen: Mask) -> ByteMask:
        """Return the byte mask of the chosen regions."""
        mask = np.zeros(self._mask.shape, np.uint8)
        mask.ravel()[self._places[chosen.take(self._labels)]] = 255
        return mask


def shrunk_mask(mask: ByteMask, size: tuple[int, int]) -> ByteMask:
    """Return the mask at a lower resolution, without the loss of any object."""
    return byte_mask(cv2.resize(cv2.dilate(mask, square(mask.shape[1] // size[0])), size) > 0)


def covered_share(mask: Mask, size: tuple[int, int]) -> Floats:
    """Return a float32 map of this size, which says how much of each pixel the mask covers."""
    return resized(mask.astype(np.float32), size)


def _bytes(mask: Mask | ByteMask) -> ByteMask:
    return np.ascontiguousarray(mask).view(np.uint8)
