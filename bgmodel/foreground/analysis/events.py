"""Find when something happened: the stretches of frames in which objects come, move or go."""

import math
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Self, Unpack

from bgmodel.core.monitor import Progress
from bgmodel.core.options import MaskOptions, Position, spelled_out
from bgmodel.core.settings import TIME_TOLERANCE, Span
from bgmodel.foreground.roi import RoiLike
from bgmodel.foreground.subtraction import Subtraction
from bgmodel.io.sources import Footage, FrameSource, PictureLike

from .clock import Clock, Length, Moment
from .resting import Resting
from .skipping import mask_summaries
from .summary import Corners, MaskSummary

# tuned; of objects in a row; anything briefer is a flicker
SHORTEST_EVENT = Length(frames=3, seconds=0.5)
GAP_IN_VIDEO, GAP_IN_STILLS = Length(seconds=2), Length(frames=50, seconds=60)  # the defaults
REST_IN_VIDEO, REST_IN_STILLS = Length(seconds=5), Length(frames=125, seconds=60)  # at least
LEAD_IN_VIDEO, LEAD_IN_STILLS = Length(seconds=1), Length(frames=25, seconds=5)  # of a clip


@dataclass(frozen=True)
class Event:
    """An event is one stretch of activity. Times are in seconds, and None if the input has none."""

    start_frame: int
    end_frame: int
    """This is the first frame after the event."""
    start: float | None
    end: float | None
    """This is the time at which its last frame ends."""
    peak_frame: int
    """This is the first of the frames with the most foreground."""
    left: int
    """This and the next three give the box that holds its objects in all its frames, in pixels."""
    top: int
    width: int
    height: int
    file: str | None = None
    """This is the input file in which it starts, or None for a stream or an array."""


@dataclass(frozen=True)
class EventWithLead:
    """This adds to an event what its clip needs. The spans are in seconds if frames have times."""

    event: Event
    with_lead: Span
    clear_from: float  # the time since which, up to the lead, no frame has held an object


@dataclass(frozen=True)
class _Stretch:
    """A stretch of frames with objects is an event, or may become one."""

    start: Moment
    lead: Moment
    clear_from: float
    peak: MaskSummary
    corners: Corners
    frames: int = 1

    def including(self, other: Self) -> Self:
        """Return this stretch, extended by a later one."""
        left, top = map(min, self.corners[:2], other.corners[:2])
        right, bottom = map(max, self.corners[2:], other.corners[2:])
        peak = other.peak if other.peak.share > self.peak.share else self.peak
        corners = left, top, right, bottom
        return replace(self, peak=peak, corners=corners, frames=self.frames + other.frames)


class EventFinder:
    """The finder takes the frames in order, and gives each event once it is known to have ended."""

    def __init__(self, gap: Length | None, source: FrameSource) -> None:
        self._source, self._clock = source, Clock(source)
        self.gap = gap or (GAP_IN_VIDEO if source.rate else GAP_IN_STILLS)
        self._clock.refuse_seconds("gap", self.gap)
        self._lead = LEAD_IN_VIDEO if source.rate else LEAD_IN_STILLS
        self._resting = Resting(_rest_for(self.gap, source.rate))
        self._recent: deque[tuple[Moment, float]] = deque()  # a lead's frames, with `clear_from`
        self._clear_from: float | None = None
        self._run: _Stretch | None = None  # the latest frames with objects, while they are so few
        self._event: _Stretch | None = None
        self._end: Moment | None = None  # of the event, unless it goes on
        self._still_since: Moment | None = None  # when the foreground stopped moving
        self._event_then: _Stretch | None = None  # the event as it was at that moment

    def add(self, frame: MaskSummary) -> list[EventWithLead]:
        """Take the next frame, and return the event that is now known to have ended, if any."""
        previous, now = self._clock.now, self._clock.advance(frame.index, frame.time)
        self._confirm_run()
        ending = self._ending(previous, now) if previous else now
        is_cut = ending is not now and self.gap.lies_between(ending, now)
        self._note_lead(frame, now)
        frame = self._without_resting(frame, ending, now)
        if is_cut or not frame.share:
            self._run, self._end = None, self._end or (ending if self._event else None)
        resumed = self._run.start if self._run else now
        ended = self._close() if self._end and self.gap.lies_between(self._end, resumed) else []
        if frame.share:
            self._extend(_Stretch(now, *self._recent[0], frame, frame.corners))
        return ended

    def finish(self) -> list[EventWithLead]:
        """Return the event that was still open when the input ended."""
        self._confirm_run()
        if self._event and not self._end and self._clock.now:
            self._end = self._clock.end_of(self._clock.now)
        return self._close()

    def all_in(self, frames: Iterable[MaskSummary]) -> Generator[Event, None, None]:
        """Yield all the events in these frames."""
        for frame in frames:
            yield from (found.event for found in self.add(frame))
        yield from (found.event for found in self.finish())

    @property
    def _least_frames(self) -> int:
        duration = self._clock.frame_duration or TIME_TOLERANCE
        return int(min(SHORTEST_EVENT.frames, math.ceil(SHORTEST_EVENT.seconds / duration)))

    def _ending(self, previous: Moment, now: Moment) -> Moment:
        """Return when the previous frame ended: now, unless the camera paused after it."""
        end = self._clock.end_of(previous)
        pause = (now.seconds or 0) - (end.seconds or 0)
        least = max(self._clock.frame_duration, min(self.gap.seconds, GAP_IN_VIDEO.seconds))
        return end if pause > 0 and pause >= least - TIME_TOLERANCE else now

    def _note_lead(self, frame: MaskSummary, now: Moment) -> None:
        """Remember the recent frames with which the clip of a new event would begin."""
        time, lead = now.time or 0, self._lead
        if self._clear_from is None:
            self._clear_from = time
        self._recent.append((now, self._clear_from))
        if frame.share:
            self._clear_from = None
        longer = Length(lead.frames + 1, lead.seconds + 2 * TIME_TOLERANCE)
        while longer.lies_between(self._recent[0][0], now):
            self._recent.popleft()

    def _without_resting(self, frame: MaskSummary, ending: Moment, now: Moment) -> MaskSummary:
        """Return the frame without its resting objects. An event ends where they stopped."""
        frame = self._resting.moving_part(frame, now)
        if self._resting.has_moved(frame, self._least_frames):
            self._still_since = None
            return frame
        if not self._still_since:
            self._still_since, self._event_then = ending, self._event
        if not self._resting.settle(self._still_since, now):
            return frame
        self._event, self._run = self._event_then, None
        self._end = self._still_since if self._event else None
        return replace(frame, share=0, cells=None)

    def _extend(self, stretch: _Stretch) -> None:
        """Add a frame with objects to the open event, or to the run that may become one."""
        if self._event and not self._end:
            self._event = self._event.including(stretch)
        else:
            self._run = self._run.including(stretch) if self._run else stretch

    def _confirm_run(self) -> None:
        """Turn a run that has outlasted a flicker into an event, or add it to the open one."""
        if self._run and self._run.frames >= self._least_frames:
            self._event = self._event.including(self._run) if self._event else self._run
            self._run = self._end = None

    def _close(self) -> list[EventWithLead]:
        """End the open event and return it, if there is one."""
        stretch, end = self._event, self._end
        self._event = self._end = self._event_then = None
        if not (stretch and end):
            return []
        start, lead, (left, top, right, bottom) = stretch.start, stretch.lead, stretch.corners
        box, file = (left, top, right - left, bottom - top), self._source.file_of(start.index)
        times = start.time, end.time
        event = Event(
            start.index, end.index, *times, stretch.peak.index, *box, str(file) if file else None
        )
        with_lead = Span(lead.index, end.index)
        if self._source.rate:
            with_lead = Span(float(lead.time or 0), float(end.time or 0))
        return [EventWithLead(event, with_lead, stretch.clear_from)]


def _rest_for(gap: Length, rate: float | None) -> Length:
    """Return how long objects must be still to count as resting, which is at least the gap."""
    if rate:
        seconds = gap.seconds if gap.frames == math.inf else gap.frames / rate
        return Length(seconds=max(REST_IN_VIDEO.seconds, seconds))
    frames = REST_IN_STILLS.frames if gap.frames == math.inf else gap.frames
    return Length(max(REST_IN_STILLS.frames, frames), max(REST_IN_STILLS.seconds, gap.seconds))


@spelled_out("masks")
def events(
    footage: Footage,
    *,
    gap: Position | None = None,
    background: PictureLike | None = None,
    roi: RoiLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Generator[Event, None, None]:
    """Yield each stretch of activity when it has ended. A brief flicker is none.

    Args:
        footage: Anything that `subtract` takes. So are `background`, `roi` and `progress`.
        gap: An event ends after this many frames without objects, or this time, such as '5s'.
            By default that is 2 seconds. For stills it is 50 frames, or a minute by their dates.

    Yields:
        Each `Event`, in order of time.
    """
    pause = Length.parse("gap", gap)
    run = Subtraction.opened(footage, options, background, roi, progress)
    return _found(EventFinder(pause, run.source), run)


def _found(finder: EventFinder, run: Subtraction) -> Generator[Event, None, None]:
    with closing(mask_summaries(run, finder.gap)) as frames:
        yield from finder.all_in(frames)
