"""Remove what rests for long but is too small for the cells to show, such as an insect.

A speck that stands alone in the result is not part of the scene if some frames show the same
place, the same in all else, without it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Integers, Mask, cast
from bgmodel.core.frames import THUMBNAIL_CELLS, resized

from .evidence import SUPPORT_SHARE
from .retouching import Retouching, Window
from .weights import OBJECT_LEVELS, SAME_LEVELS

WIDEST_CELLS, LONGEST_CELLS = 1.5, 3  # tuned; cells; a larger object shows in the thumbnails
SMALLEST_PIXELS = 9  # tuned; pixels; a smaller spot comes and goes with noise and resampling
SEARCH_SIZE = 640  # pixels on the long side, to which a larger picture is reduced by a whole factor
_RIM = np.ones((7, 7), np.uint8)  # where its blur and a codec's ringing lie


@dataclass(frozen=True)
class _Speck:
    """This has a window with room around a speck, and the speck's pixels in it."""

    top: int
    left: int
    inside: Mask

    @property
    def window(self) -> Window:
        height, width = self.inside.shape
        return np.s_[self.top : self.top + height, self.left : self.left + width]


def remove_specks(result: Retouching) -> None:
    """Replace each lone speck of the result by the frames that lack it, if there are enough."""
    if not len(numbers := result.frames_in_light()):
        return
    picture = result.picture()
    for speck in _lone_specks(picture):
        clear = numbers[_lack(speck, picture[speck.window], result.greys(speck.window, numbers))]
        if len(clear) >= SUPPORT_SHARE * len(numbers):
            _replace(result, speck, clear)


def _lone_specks(picture: Array) -> Iterator[_Speck]:
    """Yield the small dark or bright spots that have no other within a cell."""
    step = max(1, max(picture.shape) // SEARCH_SIZE)
    rows, columns = (length // step for length in picture.shape)
    if not rows * columns:
        return
    small = resized(picture[: rows * step, : columns * step], (columns, rows))
    cell = max(len(_RIM), max(rows, columns) // THUMBNAIL_CELLS)
    square = np.ones((round(WIDEST_CELLS * cell) | 1,) * 2, np.uint8)
    for operation in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT):
        spots = (cv2.morphologyEx(small, operation, square) > OBJECT_LEVELS).view(np.uint8)
        joined = cv2.morphologyEx(spots, cv2.MORPH_CLOSE, _RIM)  # the cells may leave only pieces
        outlines, _ = cv2.findContours(joined, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        for x, y, width, height in map(cv2.boundingRect, outlines):
            if (
                width * height * step**2 < SMALLEST_PIXELS
                or max(width, height) > LONGEST_CELLS * cell
            ):
                continue
            top, left = max(0, y - cell), max(0, x - cell)
            around = spots[top : y + height + cell, left : x + width + cell]
            if cv2.countNonZero(around) == cv2.countNonZero(spots[y : y + height, x : x + width]):
                yield _Speck(top * step, left * step, around.repeat(step, 0).repeat(step, 1) > 0)


def _lack(speck: _Speck, picture: Array, views: Array) -> Mask:
    """Return which views of the window lack the speck.

    Such a view equals the picture around the speck, and is plain in its place.
    """
    near = cv2.dilate(speck.inside.view(np.uint8), _RIM) > 0
    if near.all():
        return np.zeros(len(views), bool)
    views = views.astype(np.float32)
    ground = np.median(picture[near & ~speck.inside])
    contrast = np.abs(picture[speck.inside] - ground).mean()
    gone = np.abs(views[:, speck.inside] - ground).mean(axis=1) < contrast / 4
    changed = np.abs(views[:, ~near] - picture[~near]) > SAME_LEVELS
    same_around = np.count_nonzero(changed, axis=1) < speck.inside.sum() / 4
    return gone & same_around & (contrast > OBJECT_LEVELS)


def _replace(result: Retouching, speck: _Speck, numbers: Integers) -> None:
    """Paste the frames' median around the speck, at the brightness of what it replaces."""
    near = cv2.dilate(speck.inside.view(np.uint8), _RIM, iterations=2)
    for window, views in result.planes(speck.window, numbers):
        patch = np.median(views, axis=0)
        patch += np.median(window - patch, axis=(0, 1))
        where = cv2.resize(near, window.shape[1::-1]) > 0
        window[where] = cast(patch[where].clip(views.min(), views.max()), window.dtype)
