"""Small operations on masks, which here are (H, W) bool arrays."""

import math
from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.frames import resized

Window = tuple[slice, slice]  # rows and columns
_SQUARE = np.ones((3, 3), np.uint8)


def grown(mask: Array, pixels: float) -> Array:
    """The mask and all within this distance of it."""
    result, window = np.zeros(mask.shape, bool), window_around(mask, math.ceil(pixels))
    if pixels < 1 or not mask[window].any():
        return mask.copy()
    if pixels < 2:
        result[window] = cv2.dilate(_bytes(mask[window]), _SQUARE)
    else:
        result[window] = cv2.distanceTransform(_bytes(~mask[window]), cv2.DIST_L2, 3) <= pixels
    return result


def eroded(mask: Array, pixels: float) -> Array:
    """The picture's own border does not wear it away."""
    return ~grown(~mask, pixels)


def opened(mask: Array, pixels: float) -> Array:
    return grown(eroded(mask, pixels), pixels)


def closed(mask: Array, pixels: float) -> Array:
    return eroded(grown(mask, pixels), pixels)


def solid(mask: Array) -> Array:
    """The mask with all that it encloses."""
    outlines, _ = cv2.findContours(_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(np.zeros(mask.shape, np.uint8), outlines, -1, (1,), cv2.FILLED) > 0


def touching(mask: Array, seeds: Array) -> Array:
    """The connected parts of the mask that hold a seed."""
    count, labels = cv2.connectedComponents(_bytes(mask))
    return (np.bincount(labels[mask & seeds], minlength=count) > 0)[labels.astype(int)]


def parts(mask: Array) -> Iterator[Array]:
    """Each connected part, as a mask of the same shape."""
    count, labels = cv2.connectedComponents(_bytes(mask))
    return (labels == label for label in range(1, count))


def framed_parts(mask: Array, margin: Callable[[int], float]) -> Iterator[tuple[Window, Array]]:
    """Each connected part within a window of its own, whose `margin` depends on its long side."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(_bytes(mask))
    for label, box in enumerate(boxes[1:, :4].tolist(), start=1):
        window = _window(box, round(margin(max(box[2:]))), mask.shape)
        yield window, labels[window] == label


def window_around(mask: Array, margin: int = 0) -> Window:
    return _window(cv2.boundingRect(_bytes(mask)), margin, mask.shape)


def _window(box: Sequence[int], margin: int, shape: tuple[int, ...]) -> Window:
    left, top, width, height = box
    return (
        slice(max(0, top - margin), min(shape[0], top + height + margin)),
        slice(max(0, left - margin), min(shape[1], left + width + margin)),
    )


def thick(mask: Array, pixels: float) -> Array:
    """The connected parts that are somewhere more than twice so many pixels wide."""
    return touching(mask, eroded(mask, pixels))


def share(mask: Array, size: tuple[int, int]) -> Array:
    """float32 of this width and height: how much of each pixel the mask covers."""
    return resized(mask.astype(np.float32), size)


def _bytes(mask: Array) -> Array:
    return np.ascontiguousarray(mask).view(np.uint8)
