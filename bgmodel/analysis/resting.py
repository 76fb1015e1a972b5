"""Telling objects that have come to rest, such as a parked car, from those that move."""

import math

import cv2
import numpy as np

from ..core.arrays import Array, Mask
from .clock import Length, Moment
from .presence import Presence

TOLERANCE = 0.05  # share of the foreground's cells that may change while it counts as still


class Resting:
    """Remembers where objects rest, until those places have been empty for as long as a `rest`."""

    def __init__(self, rest: Length) -> None:
        self._rest = rest
        self._outline: Array | None = None  # the foreground's cells when it last moved
        self._swept: Array | None = None  # all cells that it has held since
        self._differing = 0  # frames in a row that differ from that outline
        self._last_held: Array | None = None  # when each cell last held something at rest, or NaN
        self._has_begun = False

    def moving_part(self, frame: Presence, now: Moment) -> Presence:
        """Return the frame without the objects that are known to rest."""
        if self._last_held is None:
            return frame
        position, limit = self._position(now)
        if frame.cells is not None:
            self._last_held[_grown(frame.cells) & ~np.isnan(self._last_held)] = position
        self._last_held[self._last_held < position - limit] = np.nan
        return frame.without(~np.isnan(self._last_held))

    def has_moved(self, frame: Presence, least_frames: int) -> bool:
        """Tell whether the foreground has differed from its last outline for so many frames."""
        cells = frame.cells
        if self._has_begun and not _differ(cells, self._outline):
            self._differing = 0
            self._swept = None if cells is None else cells | self._swept
            return False
        self._differing += 1
        if self._has_begun and self._differing < least_frames:
            return False
        moved, self._has_begun = self._has_begun, True
        self._outline, self._swept, self._differing = cells, cells, 0
        return moved

    def settle(self, still_since: Moment, now: Moment) -> bool:
        """Take the foreground for resting if it has been still for long enough, and tell if so."""
        if self._swept is None or self._differing or not self._rest.lies_between(still_since, now):
            return False
        if self._last_held is None:
            self._last_held = np.full(self._swept.shape, np.nan)
        self._last_held[_grown(self._swept)] = self._position(now)[0]
        self._outline = self._swept = None
        return True

    def _position(self, now: Moment) -> tuple[float, float]:
        """Return the present, and the length of a rest, both in seconds or both in frames."""
        if now.time is not None and self._rest.frames == math.inf:
            return now.time, self._rest.seconds
        return now.index, self._rest.frames


def _differ(cells: Mask | None, outline: Mask | None) -> bool:
    """Compare two foregrounds. Their edges may jitter by a cell."""
    if cells is None or outline is None:
        return cells is not outline
    changed = (cells & ~_grown(outline)) | (outline & ~_grown(cells))
    return bool(np.count_nonzero(changed) > TOLERANCE * np.count_nonzero(outline))


def _grown(cells: Mask) -> Mask:
    return cv2.dilate(cells.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
