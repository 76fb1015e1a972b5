"""A second pass over a source that can be read only once, or is small enough to keep decoded."""

from contextlib import closing
from dataclasses import replace

from ..core.monitor import Monitor
from ..core.settings import Span
from ..frames import Appearance, Frame
from ..sources import Frames, FrameSource, Skim
from .store import FrameStore

SMALL = 200 * 10**6  # bytes of frames that are worth keeping, to save decoding them again


class Recording(FrameSource):
    """The frames of one span of a source, kept in a store with their numbers and times."""

    def __init__(
        self, source: FrameSource, span: Span, store: FrameStore, monitor: Monitor
    ) -> None:
        self.name, self.rate, self.is_video = source.name, source.rate, source.is_video
        self._source, self._store = source, store
        frames = monitor.track("Receiving", source.frames(span, monitor), None)
        self._frames = [
            (store.put(frame.unfilled()), replace(frame, planes=(), missing=None))
            for frame in frames
        ]

    @property
    def appearance(self) -> Appearance:
        return self._source.appearance

    def expected_count(self, span: Span) -> int:
        return len(self._within(span))

    def frames(self, span: Span, monitor: Monitor, skim: Skim | None = None) -> Frames:
        wanted = self._within(span)
        numbers = range(len(wanted))
        for number in skim.indices(numbers) if skim else numbers:
            address, frame = wanted[number]
            yield replace(frame, planes=self._store.frame(address, frame.layout, 0).planes).filled()

    def _within(self, span: Span) -> list[tuple[int, Frame]]:
        return [
            (address, frame)
            for address, frame in self._frames
            if span.started(frame.index, frame.time or 0)
            and not span.ended(frame.index, frame.time or 0)
        ]


class Remembered(FrameSource):
    """Keeps the frames of a whole first pass over a small source, and gives them once more."""

    def __init__(self, source: FrameSource) -> None:
        self.name, self.rate, self.is_video = source.name, source.rate, source.is_video
        self._source = source
        self._kept: dict[Span, list[Frame]] = {}
        self._first_pass = True

    @property
    def appearance(self) -> Appearance:
        return self._source.appearance

    def label(self, index: int) -> str:
        return self._source.label(index)

    def expected_count(self, span: Span) -> int | None:
        return self._source.expected_count(span)

    def frames(self, span: Span, monitor: Monitor, skim: Skim | None = None) -> Frames:
        if span in self._kept:
            yield from self._kept.pop(span)
            return
        count = self.expected_count(span) or 0
        kept: list[Frame] | None = [] if self._first_pass and not skim else None
        self._first_pass = False
        with closing(self._source.frames(span, monitor, skim)) as frames:
            for frame in frames:
                if kept is not None and max(count, len(kept)) * frame.layout.nbytes <= SMALL:
                    kept.append(frame)
                else:
                    kept = None
                yield frame
        if kept:
            self._kept = {span: kept}
