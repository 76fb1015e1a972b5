"""Tell objects that have come to rest, such as a parked car, from those that move."""

import math

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.morphology import grown

from .clock import Length, Moment
from .summary import MaskSummary

OUTLINE_NOISE_SHARE = 0.05  # tuned; share of a still object's cells that may come and go
# tuned; grey levels by which a cell changes, and the share of those in a gesture
GESTURE_LEVELS, GESTURE_SHARE = 12, 0.02


class Resting:
    """This remembers where objects rest, until those places have been empty for a `rest`."""

    def __init__(self, rest: Length) -> None:
        self._rest = rest
        self._reference: MaskSummary | None = None  # the frame in which the foreground last moved
        self._swept: Array | None = None  # all cells that it has held since
        self._differing = 0  # frames in a row that differ from that one
        self._last_held: Array | None = None  # when each cell last held something at rest, or NaN

    def moving_part(self, frame: MaskSummary, now: Moment) -> MaskSummary:
        """Return the frame without the objects that are known to rest."""
        if self._last_held is None:
            return frame
        position, limit = self._position(now)
        if frame.cells is not None:
            self._last_held[grown(frame.cells, 1) & ~np.isnan(self._last_held)] = position
        self._last_held[self._last_held < position - limit] = np.nan
        return frame.without(~np.isnan(self._last_held))

    def has_moved(self, frame: MaskSummary, least_frames: int) -> bool:
        """Tell whether so many frames in a row differ from the one in which it last moved."""
        reference, cells = self._reference, frame.cells
        if reference and not differ(frame, reference):
            self._differing = 0
            if cells is not None and self._swept is not None:
                self._swept = cells | self._swept
            return False
        self._differing += 1
        if reference and self._differing < least_frames:
            return False
        self._reference, self._swept, self._differing = frame, cells, 0
        return reference is not None

    def settle(self, still_since: Moment, now: Moment) -> bool:
        """Take the foreground for resting if it has been still for long enough, and tell if so."""
        if self._swept is None or self._differing or not self._rest.lies_between(still_since, now):
            return False
        if self._last_held is None:
            self._last_held = np.full(self._swept.shape, np.nan)
        self._last_held[grown(self._swept, 1)] = self._position(now)[0]
        self._reference, self._swept = MaskSummary(now.index, now.time, 0, (0, 0, 0, 0)), None
        return True

    def _position(self, now: Moment) -> tuple[float, float]:
        """Return the present, and the length of a rest, both in seconds or both in frames."""
        if now.time is not None and self._rest.frames == math.inf:
            return now.time, self._rest.seconds
        return now.index, self._rest.frames


def differ(frame: MaskSummary, reference: MaskSummary) -> bool:
    """Compare two foregrounds by their outlines, which may jitter by a cell, and by their look.

    Someone who stands and talks keeps their outline, but not their look.
    """
    new, old = frame.cells, reference.cells
    if new is None or old is None:
        return new is not old
    area, changed = np.count_nonzero(old), (new & ~grown(old, 1)) | (old & ~grown(new, 1))
    if np.count_nonzero(changed) > OUTLINE_NOISE_SHARE * area:
        return True
    if frame.brightness is None or reference.brightness is None:
        return False
    changed_look = (
        new & old & (cv2.absdiff(frame.brightness, reference.brightness) > GESTURE_LEVELS)
    )
    return bool(np.count_nonzero(changed_look) > GESTURE_SHARE * area)
