"""Work out when each frame was really taken, and for how long it shows the scene."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median_low
from typing import Self

from bgmodel.core.errors import SettingError
from bgmodel.core.options import Position
from bgmodel.core.settings import TIME_TOLERANCE, parse_position
from bgmodel.io.sources import FrameSource

RECENT_INTERVALS = 5  # intervals between frames, whose median is the duration of a frame
PHOTO_SECONDS = 1.0  # for which a dated photo counts, since that is the unit of its date


@dataclass(frozen=True)
class Moment:
    """A moment is the start of a frame."""

    index: int
    time: float | None  # as it is reported: by the frames' timestamps, or the photos' dates
    seconds: float | None  # the same, with the pauses between a recording's files


@dataclass(frozen=True)
class Length:
    """A length of footage has passed once either of its limits is reached."""

    frames: float = math.inf
    seconds: float = math.inf

    @classmethod
    def parse(cls, name: str, length: Position | None) -> Self | None:
        if length is None:
            return None
        value = parse_position(name, length)
        return cls(frames=value) if isinstance(value, int) else cls(seconds=value)

    def lies_between(self, start: Moment, end: Moment) -> bool:
        """Return whether at least this length separates two moments."""
        seconds = (end.seconds or 0) - (start.seconds or 0)
        return end.index - start.index >= self.frames or seconds >= self.seconds - TIME_TOLERANCE


class Clock:
    """A clock follows the frames of a source, which it must be given in order."""

    def __init__(self, source: FrameSource) -> None:
        self._source, self._dates = source, None if source.rate else source.photo_dates
        self._intervals: deque[float] = deque(maxlen=RECENT_INTERVALS)
        self.now: Moment | None = None

    def refuse_seconds(self, name: str, length: Length) -> None:
        """Refuse a length in seconds if the input has no times. `name` is its option."""
        if length.frames == math.inf and not (self._source.rate or self._dates):
            raise SettingError(f"the input has no timestamps: give --{name} in frames, or --fps")

    def advance(self, index: int, time: float | None) -> Moment:
        """Move on to the next frame, and return its moment."""
        time = self._dates[index] if self._dates else time
        seconds = None if time is None else time + self._source.paused_before(index)
        if self.now and self.now.seconds is not None and seconds is not None:
            self._intervals.append((seconds - self.now.seconds) / (index - self.now.index))
        self.now = Moment(index, time, seconds)
        return self.now

    @property
    def frame_duration(self) -> float:
        """Return the seconds that a frame lasts at present, or 0 if the input has no times."""
        if self._dates:
            return min(PHOTO_SECONDS, self._dates[-1] / len(self._dates))
        if self._intervals:
            return median_low(self._intervals)
        return 1 / self._source.rate if self._source.rate else 0

    def end_of(self, frame: Moment) -> Moment:
        """Return the moment at which a frame ends, if no other follows it at once."""
        if frame.time is None or frame.seconds is None:
            return Moment(frame.index + 1, None, None)
        duration = self.frame_duration
        return Moment(frame.index + 1, frame.time + duration, frame.seconds + duration)
