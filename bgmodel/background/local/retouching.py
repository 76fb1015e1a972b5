"""Offer windows of the result and of the frames, for repairing what is too fine for the cells."""

import math
from collections.abc import Iterator

import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Window, cast
from bgmodel.core.frames import Levels, grey
from bgmodel.io.sampling import Clip

from .weights import SAME_LEVELS

SEARCHED_FRAMES = 64  # that are searched


class Retouching:
    """This holds the result's planes, and the frames, which `factors` bring to its lighting."""

    def __init__(self, planes: list[Array], clip: Clip, factors: Floats) -> None:
        self._planes, self._clip = planes, clip
        self._levels = Levels.of(planes[0][None], planes[0].dtype)
        self._in_light = np.abs(factors - 1) < SAME_LEVELS / 255

    def frames_in_light(self, among: Array | bool = True) -> Array:
        """Return the numbers of some frames that need no relighting. There may be none."""
        numbers = np.flatnonzero(self._in_light & among)
        return numbers[:: max(1, math.ceil(len(numbers) / SEARCHED_FRAMES))]

    def picture(self) -> Array:
        """Return the result as it is now, in grey levels."""
        return self._grey(self._planes[0])

    def greys(self, window: Window, numbers: Integers) -> Array:
        """Return the frames' windows, in grey levels."""
        views = self._views(0, window, numbers)
        return self._grey(np.vstack(list(views))).reshape(views.shape[:3])

    def planes(self, window: Window, numbers: Integers) -> Iterator[tuple[Array, Array]]:
        """Yield the result's window and the frames' windows, for each plane.

        The result's window is to be changed in place.
        """
        for index, plane in enumerate(self._planes):
            rows, columns = (
                slice(part.start * own // full, -(-part.stop * own // full))
                for part, own, full in zip(window, plane.shape, self._planes[0].shape, strict=False)
            )
            yield plane[rows, columns], self._views(index, (rows, columns), numbers)

    def _grey(self, picture: Array) -> Array:
        return grey(cast(self._levels.apply(picture), np.uint8))

    def _views(self, plane: int, window: Window, numbers: Integers) -> Array:
        layout, (rows, columns) = self._clip.layout, window
        band = self._clip.values(layout.rows(plane, rows.start, rows.stop), numbers)
        return band.reshape(len(numbers), -1, *layout.shapes[plane][1:])[:, :, columns]
