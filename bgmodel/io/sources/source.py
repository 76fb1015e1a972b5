"""Define what every frame source offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import BgmodelError, InputError, SettingError
from bgmodel.core.frames import PLAIN, Appearance, Frame
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import TIME_TOLERANCE, Span
from bgmodel.core.text import counted, listed

Frames = Generator[Frame, None, None]


@dataclass(frozen=True)
class Skim:
    """A skim permits reading only `share` of the frames, in runs about `period` frames apart.

    It keeps runs, and not single frames, because motion is measured between neighbours. With a
    share of 1, a video may leave out frames that no other refers to, but never two in a row.
    """

    share: float = 1
    period: float = 1

    def indices(self, frames: range) -> Iterator[int]:
        run = math.ceil(self.share * self.period)
        return (index for index in frames if (index - frames.start) % self.period < run)


@dataclass
class RecordingFile:
    """This is one video file of a recording. Its clock is known once a frame has been read."""

    path: Path
    sound_tracks: int
    codec: str
    rate: float  # frames a second
    timecode: str | None  # of its first frame
    date: datetime | None  # when its recording began
    first: int | None = None  # the number of its first frame
    paused: float = 0  # seconds in all for which the camera was off before it, by the files' dates
    began: float | None = None  # the time of its first frame
    offset: float = 0  # added to the file's own timestamps, it gives the frames' times
    was_reset: bool = False  # whether the timestamps jump back, so that no one offset holds


def part_at(parts: Sequence[RecordingFile], time: float) -> RecordingFile | None:
    """Return the file that holds this time, of those read so far, or else the first one."""
    begun = [part for part in parts if part.began is not None]
    reached = [part for part in begun if (part.began or 0) <= time + TIME_TOLERANCE / 2]
    return reached[-1] if reached else next(iter(begun), None)


class FrameSource(ABC):
    """A source is an ordered series of frames.

    A source skips what it cannot read and warns about it, raises InputError if that leaves
    nothing, and raises SettingError for a span that holds no frame.
    """

    name: str  # for messages
    files: Sequence[Path] = ()  # what it reads, so that no output replaces an input
    rate: float | None = None  # frames a second
    rereadable = True
    is_video = False  # if so, a frame of another size still shows the same scene
    has_sound = False
    parts: Sequence[RecordingFile] = ()  # from which sound and packets can be taken

    @property
    def appearance(self) -> Appearance:
        """Return what results carry over, so that they look as the input did."""
        return PLAIN

    @abstractmethod
    def expected_count(self, span: Span) -> int | None:
        """Return how many frames the span should hold. A video's header can be wrong or silent."""

    @abstractmethod
    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        """Yield the frames of the span in order. With `skim`, only runs of them may come."""

    def reread(self, span: Span) -> Frames:
        """Yield the frames without any warning, which the main pass over them gives."""
        return Monitor(silent=True).watching(self.frames(span))

    def frame(self, position: int | float) -> Frame:
        """Return the first readable frame from this number, or this time in seconds, on."""
        with closing(self.reread(Span(position))) as frames:
            return next(frames)

    def taken(self, position: int | float) -> Frame | None:
        """Return a frame that the user has named with `take`, once it has been read."""
        return None

    def label(self, index: int) -> str:
        """Return what a message calls one frame."""
        return f"frame {index}"

    def file_of(self, index: int) -> Path | None:
        """Return the file that holds a frame that has been read, if any does."""
        return None

    @property
    def photo_dates(self) -> Sequence[float] | None:
        """Return the seconds from the first dated photo to each frame. They never decrease."""
        return None

    def paused_before(self, index: int) -> float:
        """Return the seconds between a recording's files so far, which frames' times leave out."""
        return 0

    def holds(self, index: int) -> bool:
        """Return whether this source, which may be one stretch of an input, has had this frame."""
        return True

    def _empty_span(self, count: int, seconds: float | None = None) -> BgmodelError:
        """Return the error for a span without frames, given how many the input has."""
        if count == 0:
            return InputError(f"{self.name}: holds no frames")
        times = "" if seconds is None else f" (0s to {seconds:.2f}s)"
        return SettingError(
            f"{self.name}: no frame lies between --start and --end; "
            f"its frames are 0 to {count - 1}{times}"
        )

    def _report(self, faults: list[str], good: int) -> None:
        """Warn about the frames that could not be read, or raise their errors if none could."""
        causes = list(dict.fromkeys(faults))
        if not good:
            raise InputError(listed(causes, most=2))
        if faults:
            monitor.warn(f"left out {counted(len(faults), 'unreadable frame')}: {listed(causes)}")

    def _refuse_times(self, span: Span) -> None:
        if span.timed:
            raise SettingError(
                f"{self.name} has no timestamps: give --start and --end in frames, or --fps"
            )


class Proxy(FrameSource):
    """A proxy passes for another source."""

    def __init__(self, source: FrameSource) -> None:
        self.name, self.rate, self.is_video = source.name, source.rate, source.is_video
        self.has_sound, self.parts = source.has_sound, source.parts
        self._source = source

    @property
    def appearance(self) -> Appearance:
        return self._source.appearance

    def expected_count(self, span: Span) -> int | None:
        return self._source.expected_count(span)

    def label(self, index: int) -> str:
        return self._source.label(index)

    def taken(self, position: int | float) -> Frame | None:
        return self._source.taken(position)

    def file_of(self, index: int) -> Path | None:
        return self._source.file_of(index)

    @property
    def photo_dates(self) -> Sequence[float] | None:
        return self._source.photo_dates

    def paused_before(self, index: int) -> float:
        return self._source.paused_before(index)


class IndexedSource(FrameSource):
    """This source has a known length, and its frames can be read in any order."""

    count: int

    @abstractmethod
    def _read(self, indices: Iterator[int]) -> Iterator[Frame | InputError]:
        """Yield each frame that is asked for, or the error that says what is wrong with it."""

    def expected_count(self, span: Span) -> int:
        self._refuse_times(span)
        return span.length(self.count)

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        wanted = range(int(span.start), int(span.start) + self.expected_count(span))
        if not wanted:
            raise self._empty_span(self.count)
        faults, good = [], 0
        for frame in self._read(skim.indices(wanted) if skim else iter(wanted)):
            if isinstance(frame, InputError):
                faults.append(str(frame))
            else:
                good += 1
                yield frame
        self._report(faults, good)


class Retimed(Proxy):
    """This source gives another's frames the times of a constant rate."""

    rate: float

    def __init__(self, source: FrameSource, rate: float) -> None:
        super().__init__(source)
        self.rate, self.rereadable, self.files = rate, source.rereadable, source.files
        self.parts = ()  # their clocks no longer hold

    def expected_count(self, span: Span) -> int | None:
        return self._source.expected_count(self._in_frames(span))

    def paused_before(self, index: int) -> float:
        return 0

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        with closing(self._source.frames(self._in_frames(span), skim)) as frames:
            for frame in frames:
                yield replace(frame, time=frame.index / self.rate)

    def _in_frames(self, span: Span) -> Span:
        def number(limit: int | float) -> int:
            return (
                max(0, math.ceil((limit - TIME_TOLERANCE) * self.rate))
                if isinstance(limit, float)
                else limit
            )

        return Span(number(span.start), None if span.end is None else number(span.end))
