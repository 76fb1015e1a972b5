"""Removing what rests for long but is too small for the cells to show, such as an insect.

A speck that stands alone in the result is not part of the scene if some frames show the same
place, the same in all else, without it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from ...arrays import Array, cast
from ...frames import CELLS, Levels, grey
from ...sampling import Clip
from .evidence import ENOUGH
from .weights import OBJECT, SAME

WIDEST, LONGEST = 1.5, 3  # cells; a larger object shows in the thumbnails
SMALLEST = 9  # pixels; a smaller spot comes and goes with noise and resampling
SEARCH_SIZE = 640  # pixels on the long side, to which a larger picture is reduced by a whole factor
FRAMES = 64  # that are searched
_RIM = np.ones((7, 7), np.uint8)  # where its blur and a codec's ringing lie


@dataclass(frozen=True)
class _Speck:
    """A window with room around a speck, and the speck's pixels in it."""

    top: int
    left: int
    inside: Array

    @property
    def rows(self) -> slice:
        return slice(self.top, self.top + self.inside.shape[0])

    @property
    def columns(self) -> slice:
        return slice(self.left, self.left + self.inside.shape[1])


def remove_specks(planes: list[Array], clip: Clip, factors: Array) -> None:
    """Mend the result's planes in place. `factors` bring each frame to their lighting."""
    numbers = np.flatnonzero(np.abs(factors - 1) < SAME / 255)
    numbers = numbers[:: max(1, math.ceil(len(numbers) / FRAMES))]
    if not len(numbers):
        return
    levels = Levels.of(planes[0][None], planes[0].dtype)
    picture = _grey_levels(planes[0], levels)
    for speck in _lone_specks(picture):
        views = _window(clip, 0, speck.rows, speck.columns, numbers)
        greys = _grey_levels(np.vstack(list(views)), levels).reshape(views.shape[:3])
        clear = numbers[_lack(speck, picture[speck.rows, speck.columns], greys)]
        if len(clear) >= ENOUGH * len(numbers):
            _replace(planes, speck, clip, clear)


def _grey_levels(picture: Array, levels: Levels) -> Array:
    return grey(cast(levels.apply(picture), np.uint8))


def _lone_specks(picture: Array) -> Iterator[_Speck]:
    """Small dark or bright spots with no other within a cell."""
    step = max(1, max(picture.shape) // SEARCH_SIZE)
    rows, columns = (length // step for length in picture.shape)
    if not rows * columns:
        return
    small = cv2.resize(
        picture[: rows * step, : columns * step], (columns, rows), interpolation=cv2.INTER_AREA
    )
    cell = max(len(_RIM), max(rows, columns) // CELLS)
    square = np.ones((round(WIDEST * cell) | 1,) * 2, np.uint8)
    for operation in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT):
        spots = (cv2.morphologyEx(small, operation, square) > OBJECT).view(np.uint8)
        joined = cv2.morphologyEx(spots, cv2.MORPH_CLOSE, _RIM)  # the cells may leave only pieces
        outlines, _ = cv2.findContours(joined, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        for x, y, width, height in map(cv2.boundingRect, outlines):
            if width * height * step**2 < SMALLEST or max(width, height) > LONGEST * cell:
                continue
            top, left = max(0, y - cell), max(0, x - cell)
            around = spots[top : y + height + cell, left : x + width + cell]
            if cv2.countNonZero(around) == cv2.countNonZero(spots[y : y + height, x : x + width]):
                yield _Speck(top * step, left * step, around.repeat(step, 0).repeat(step, 1) > 0)


def _lack(speck: _Speck, picture: Array, views: Array) -> Array:
    """Which views of the window equal the picture around the speck, and are plain in its place."""
    near = cv2.dilate(speck.inside.view(np.uint8), _RIM) > 0
    if near.all():
        return np.zeros(len(views), bool)
    views = views.astype(np.float32)
    ground = np.median(picture[near & ~speck.inside])
    contrast = np.abs(picture[speck.inside] - ground).mean()
    gone = np.abs(views[:, speck.inside] - ground).mean(axis=1) < contrast / 4
    changed = np.abs(views[:, ~near] - picture[~near]) > SAME
    same_around = np.count_nonzero(changed, axis=1) < speck.inside.sum() / 4
    return gone & same_around & (contrast > OBJECT)


def _replace(planes: list[Array], speck: _Speck, clip: Clip, numbers: Array) -> None:
    """Paste the frames' median around the speck, at the brightness of what it replaces."""
    near = cv2.dilate(speck.inside.view(np.uint8), _RIM, iterations=2)
    for index, plane in enumerate(planes):
        rows, columns = (
            slice(part.start * own // full, -(-part.stop * own // full))
            for part, own, full in zip(
                (speck.rows, speck.columns), plane.shape, planes[0].shape, strict=False
            )
        )
        window, views = plane[rows, columns], _window(clip, index, rows, columns, numbers)
        patch = np.median(views, axis=0)
        patch += np.median(window - patch, axis=(0, 1))
        where = cv2.resize(near, window.shape[1::-1]) > 0
        window[where] = cast(patch[where].clip(views.min(), views.max()), plane.dtype)


def _window(clip: Clip, plane: int, rows: slice, columns: slice, numbers: Array) -> Array:
    """One window of one plane, in each of the frames `numbers`."""
    band = clip.values(clip.layout.rows(plane, rows.start, rows.stop), numbers)
    return band.reshape(len(numbers), -1, *clip.layout.shapes[plane][1:])[:, :, columns]
