"""When something happened: the stretches of frames that hold objects."""

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Self, Unpack

from ..core.errors import SettingError
from ..core.monitor import Monitor, Progress
from ..core.options import Position, spelled_out
from ..core.settings import EARLY, parse_position
from ..foreground.options import MaskOptions
from ..foreground.results import Foreground
from ..foreground.roi import RoiLike
from ..foreground.subtraction import Subtraction, plan
from ..sources import Footage, FrameSource, PictureLike, open_footage
from .presence import Corners, Presence

FLICKER = 2  # frames in a row with objects, up to which they count as empty
GAP_SECONDS, GAP_FRAMES = 2.0, 50


@dataclass(frozen=True)
class Event:
    """One stretch of activity. Times are in seconds, and None if the input has none."""

    start_frame: int
    end_frame: int
    """The first frame after it."""
    start: float | None
    end: float | None
    """The time of `end_frame`."""
    peak_frame: int
    """The first of the frames with the most foreground."""
    left: int
    """Of the box that holds its objects in all its frames, in pixels."""
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class Gap:
    """The pause that ends an event. An int counts frames, and a float seconds."""

    length: int | float | None = None  # None for the default, which depends on the input

    @classmethod
    def parse(cls, gap: Position | None) -> Self:
        return cls(None if gap is None else parse_position("gap", gap))

    def within(self, source: FrameSource) -> int | float:
        if self.length is None:
            return GAP_SECONDS if source.rate else GAP_FRAMES
        if isinstance(self.length, float) and not source.rate:
            raise SettingError("the input has no timestamps: give --gap in frames, or --fps")
        return self.length


@dataclass(frozen=True)
class _Stretch:
    first: Presence
    peak: Presence
    corners: Corners

    def including(self, frame: Presence) -> Self:
        ours, new = self.corners, frame.corners
        left, top = map(min, ours[:2], new[:2])
        right, bottom = map(max, ours[2:], new[2:])
        peak = frame if frame.share > self.peak.share else self.peak
        return replace(self, peak=peak, corners=(left, top, right, bottom))


class EventFinder:
    """Takes the frames in order, and gives each event as soon as it is known to have ended."""

    def __init__(self, gap: Gap, source: FrameSource) -> None:
        self._gap, self._rate = gap.within(source), source.rate
        self._event: _Stretch | None = None
        self._end: Presence | None = None  # the first frame after the event, unless it goes on
        self._flicker: list[Presence] = []  # the latest frames with objects, while they are so few
        self._latest: Presence | None = None

    def add(self, frame: Presence) -> list[Event]:
        self._latest = frame
        if self._event and not self._end and frame.share:
            self._event = self._event.including(frame)
            return []
        if self._event and not self._end:
            self._end = frame
        self._flicker = [*self._flicker, frame] if frame.share else []
        ended = self._close() if self._is_over(next(iter(self._flicker), frame)) else []
        if len(self._flicker) > FLICKER:
            first = self._flicker[0]
            event = self._event or _Stretch(first, first, first.corners)
            for each in self._flicker:
                event = event.including(each)
            self._event, self._end, self._flicker = event, None, []
        return ended

    def finish(self) -> list[Event]:
        """The event that the end of the input cuts short, or leaves less than a gap after."""
        if self._event and not self._end and (last := self._latest):
            time = None if last.time is None or not self._rate else last.time + 1 / self._rate
            self._end = replace(last, index=last.index + 1, time=time)
        return self._close()

    def _is_over(self, resumed: Presence) -> bool:
        """Whether the event has ended, if activity resumes with this frame at the earliest."""
        if not (end := self._end):
            return False
        if isinstance(self._gap, int):
            return resumed.index - end.index >= self._gap
        return (resumed.time or 0) - (end.time or 0) >= self._gap - EARLY

    def _close(self) -> list[Event]:
        event, end, self._event, self._end = self._event, self._end, None, None
        if not (event and end):
            return []
        first, (left, top, right, bottom) = event.first, event.corners
        box = left, top, right - left, bottom - top
        return [Event(first.index, end.index, first.time, end.time, event.peak.index, *box)]

    def all_in(self, frames: Iterable[Presence]) -> Generator[Event, None, None]:
        for frame in frames:
            yield from self.add(frame)
        yield from self.finish()


@spelled_out
def events(
    footage: Footage,
    *,
    gap: Position | None = None,
    background: PictureLike | None = None,
    roi: RoiLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Generator[Event, None, None]:
    """Yield each stretch of activity when it has ended. A flicker of one or two frames is none.

    Args:
        footage: Anything that `subtract` takes. So are `background`, `roi` and `progress`.
        gap: An event ends after this many frames without objects, or this time, such as '5s'.
            By default that is 2 seconds, or 50 frames if the input has no times.
    """
    pause, (job, reading) = Gap.parse(gap), plan(options, background, roi, Monitor(progress))
    source = open_footage(footage, reading)
    finder = EventFinder(pause, source)
    return _found(finder, Subtraction.of(source, reading, job, options).results())


def _found(
    finder: EventFinder, results: Generator[Foreground, None, None]
) -> Generator[Event, None, None]:
    with closing(results):
        yield from finder.all_in(map(Presence.of, results))
