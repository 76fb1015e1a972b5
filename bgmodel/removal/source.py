"""Do what a removal needs of the frames while they are read."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from bgmodel.core.arrays import Size
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import Frame
from bgmodel.core.settings import Reading, Span
from bgmodel.io.sources import Frames, FrameSource, Proxy, Skim, check_fit

from .ignoring import FrameMasks
from .request import Removal, Take


def source_for_removal(source: FrameSource, reading: Reading, removal: Removal) -> FrameSource:
    """Return the source that a run must read, and refuse boxes and masks that do not fit it."""
    return RemovalSource(source, reading, removal) if removal else source


class RemovalSource(Proxy):
    """This source blanks what is to be ignored, and keeps the frames that are to be taken.

    If the source can be read twice, whatever does not fit it is refused at once. A stream's
    faults show as they come.
    """

    def __init__(self, source: FrameSource, reading: Reading, removal: Removal) -> None:
        super().__init__(source)
        self.rereadable = source.rereadable
        self._removal, self._panorama = removal, reading.panorama
        self._masks = None
        self._taken: dict[str, Frame] = {}  # by the position's text, since 5 and 5.0 differ
        if removal.ignore is not None:
            self._masks = FrameMasks(removal.ignore, source, reading.span)
        self.files = [*source.files, *removal.files, *(self._masks.files if self._masks else ())]
        if any(isinstance(take.position, float) for take in removal.takes) and not self.rate:
            raise SettingError(f"{self.name} has no timestamps: give the frame to take by number")
        if self.rereadable:
            check_fit(source, reading.span, self._check_size)
            if self._masks:
                self._first(reading.span)
            self._taken = {repr(t.position): self._fetch(t, reading.span) for t in removal.takes}

    def taken(self, position: int | float) -> Frame | None:
        return self._taken.get(repr(position))

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        with closing(self._source.frames(span, skim)) as read:
            frames = self._masks.applied(read) if self._masks else read
            with closing(frames):
                yield from frames if self.rereadable else self._watched(frames, span)

    def _watched(self, frames: Frames, span: Span) -> Iterator[Frame]:
        """Pass a stream's frames on, and keep those that are to be taken."""
        waiting = list(self._removal.takes)
        for number, frame in enumerate(frames):
            if not number:
                self._check_size(frame.size)
            for take in [t for t in waiting if Span(t.position).started(*frame.position)]:
                waiting.remove(take)
                if not number and _is_before(take, frame, self.rate):
                    raise _outside(take)
                self._taken[repr(take.position)] = frame
            yield frame
        if waiting:
            raise _outside(waiting[0])

    def _first(self, span: Span) -> Frame:
        """Return the span's first frame, with its mask applied."""
        first = self._source.frame(span.start)
        return self._masks.applied_to(first) if self._masks and self._masks.rereadable else first

    def _check_size(self, size: Size) -> None:
        """Refuse boxes and masks that do not fit. A panorama's size is known only later."""
        if not self._panorama:
            self._removal.check_size(size)

    def _fetch(self, take: Take, span: Span) -> Frame:
        """Read the frame that is to be taken, and refuse one outside the span."""
        try:
            frame = self._first(Span(take.position))
        except SettingError as error:
            raise _outside(take) from error
        if span.ended(*frame.position) or not span.started(*frame.position):
            raise _outside(take)
        if isinstance(take.position, int) and frame.index != take.position:
            raise SettingError(f"{take.frame_name} cannot be read, so it cannot be taken")
        return replace(frame, planes=[plane.copy() for plane in frame.planes])


def _is_before(take: Take, first: Frame, rate: float | None) -> bool:
    """Return whether the frame to take came before the first one that is read."""
    if isinstance(take.position, int):
        return take.position < first.index
    return take.position <= (first.time or 0) - 1 / (rate or 1)


def _outside(take: Take) -> SettingError:
    return SettingError(f"cannot take {take.frame_name}: it lies outside the footage that is read")
