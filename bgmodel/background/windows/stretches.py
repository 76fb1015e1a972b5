"""Cut one pass over a source into stretches of equal length, each a source of its own."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

from bgmodel.core import monitor
from bgmodel.core.errors import InputError
from bgmodel.core.frames import Frame
from bgmodel.core.settings import Span, WindowLength
from bgmodel.io.sampling import FrameStore, Replay
from bgmodel.io.sources import FrameSource, Skim

# frames by which a timestamp may fall short of a boundary, and still be on it
ROUNDING_FRAMES = 0.1
# seconds; a larger step back in time is a new clock, not frames out of order
CLOCK_RESET_SECONDS = 1
FEWEST_FRAMES = 3  # from which a passer-by can be outvoted
ENOUGH_FRAMES = 100  # for a last stretch of any window: passers-by move on in a few seconds
RECENT_MEMORY = 32 * 10**6  # bytes; further recent frames go to a temporary file


def stretches(
    source: FrameSource, span: Span, window: WindowLength
) -> Generator["StretchSource", None, None]:
    """Yield the stretches of the span. Each must be read to its end before the next is asked for.

    If the input fails, the frames before the fault make a last stretch, and then the error is
    raised.
    """
    with (
        FrameStore(RECENT_MEMORY) as store,
        closing(_Pass(source, span, window, store)) as shared,
    ):
        yield StretchSource(shared)
        while shared.ahead is not None:
            yield StretchSource(shared)
        if shared.fault:
            raise shared.fault


@dataclass(frozen=True)
class _Placed:
    frame: Frame
    position: float  # windows since the span's start


class _Pass:
    """All stretches share this one reading, which is one frame ahead of them."""

    def __init__(
        self, source: FrameSource, span: Span, window: WindowLength, store: FrameStore
    ) -> None:
        self.source = source
        self.frames_per_window = window.frames(source.rate)
        self.remaining = source.expected_count(span)
        self.recent = _Recent(source, store, self.frames_per_window)
        self.ahead: _Placed | None = None
        self.last_index: int | None = None  # of the frames handed out
        self.fault: InputError | None = None
        self._span, self._window = span, window
        self._monitor = monitor.current()  # the input's faults belong to no one stretch
        self._placed: Generator[_Placed, None, None] | None = None

    def begin(self, skim: Skim | None) -> _Placed:
        """Return a stretch's first frame.

        The first stretch decides how far all of them are skimmed.
        """
        self._placed = self._placed or self._monitor.watching(self._place(skim))
        self.ahead = self.ahead or next(self._placed)
        return self.ahead

    def take(self, number: int) -> Iterator[Frame]:
        """Yield the remaining frames of the stretch with this number."""
        assert self._placed is not None
        while self.ahead is not None and self.ahead.position < number + 1:
            self.last_index = self.ahead.frame.index
            self.recent.offer(self.ahead)
            yield self.ahead.frame
            try:
                self.ahead = next(self._placed, None)
            except InputError as error:
                self.ahead, self.fault = None, error

    def close(self) -> None:
        if self._placed:
            self._placed.close()

    def _place(self, skim: Skim | None) -> Generator[_Placed, None, None]:
        """Yield each frame with its position, counted in windows from the span's start."""
        origin: float | None = None
        before = -math.inf
        step = self._window.length / self.frames_per_window  # one frame, in the window's unit
        with closing(self.source.frames(self._span, skim)) as frames:
            for frame in frames:
                now = self._clock(frame)
                origin = now if origin is None else origin
                if now < before - CLOCK_RESET_SECONDS:  # as in recordings that were joined
                    origin += now - before - step
                before = now
                yield _Placed(frame, (now - origin + ROUNDING_FRAMES * step) / self._window.length)

    def _clock(self, frame: Frame) -> float:
        """Return where the frame is, in the window's unit."""
        if not self._window.timed:
            return frame.index
        return frame.index / (self.source.rate or 1) if frame.time is None else frame.time


class StretchSource(FrameSource):
    """This is one stretch. Where it starts and how long it is are known once it has been read."""

    rereadable = False

    def __init__(self, shared: _Pass) -> None:
        self.name, self.rate = shared.source.name, shared.source.rate
        self.is_video = shared.source.is_video
        self.start = 0
        self.time: float | None = None
        self.is_last = False
        self._shared = shared

    def expected_count(self, span: Span) -> int | None:
        remaining = self._shared.remaining
        return min(remaining, self._shared.frames_per_window) if remaining else None

    def label(self, index: int) -> str:
        return self._shared.source.label(index)

    def taken(self, position: int | float) -> Frame | None:
        return self._shared.source.taken(position)

    def frames(self, span: Span, skim: Skim | None = None) -> Generator[Frame, None, None]:
        shared = self._shared
        first = shared.begin(skim)
        self._set_start(first)
        yield from shared.take(math.floor(first.position))
        self.is_last = shared.ahead is None
        if shared.remaining and shared.ahead:
            shared.remaining = max(0, shared.remaining - (shared.ahead.frame.index - self.start))

    def holds(self, index: int) -> bool:
        ahead = self._shared.ahead
        return self.start <= index and (ahead is None or index < ahead.frame.index)

    def lengthened(self) -> FrameSource | None:
        """Return a last stretch that is too short, joined to the frames before it, or None."""
        recent = self._shared.recent.replay
        return recent if self.is_last and recent.holds(self.start - 1) else None

    def _set_start(self, first: _Placed) -> None:
        """Record where the stretch starts.

        If skimming passed the boundary, that is before its first frame.
        """
        shared, frame = self._shared, first.frame
        passed_over = 0 if shared.last_index is None else frame.index - shared.last_index - 1
        late = min(passed_over, math.floor(first.position % 1 * shared.frames_per_window))
        self.start = frame.index - late
        if frame.time is not None and self.rate:
            self.time = round(frame.time - late / self.rate, 6)


class _Recent:
    """This keeps the latest frames near a boundary, in case the input ends soon after it."""

    def __init__(self, source: FrameSource, store: FrameStore, frames_per_window: int) -> None:
        self.replay, self._frames_per_window = Replay(source, store), frames_per_window
        enough = max(FEWEST_FRAMES, min(frames_per_window // 2, ENOUGH_FRAMES))
        self._reach = min(enough, frames_per_window)

    def offer(self, placed: _Placed) -> None:
        frame = placed.frame
        while (oldest := self.replay.oldest) and not self._belongs_with(oldest, frame):
            self.replay.drop_oldest()
        to_boundary = abs(placed.position - round(placed.position)) * self._frames_per_window
        if to_boundary <= self._reach:
            self.replay.add(frame)

    def _belongs_with(self, earlier: Frame, frame: Frame) -> bool:
        return frame.index - earlier.index < self._reach and earlier.size == frame.size
