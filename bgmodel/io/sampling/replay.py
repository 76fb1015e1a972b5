"""Read frames a second time: a stream's, or those that are cheaper to keep than to decode."""

from collections import deque
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from bgmodel.core.frames import Frame
from bgmodel.core.settings import Span
from bgmodel.io.sources import Frames, FrameSource, Proxy, Skim

from .store import FrameStore

CACHE_BYTES = 200 * 10**6  # bytes of frames that are worth keeping, to save decoding them again


class Replay(Proxy):
    """A replay offers some of a source's frames, from a store or from memory, as a source."""

    def __init__(
        self, source: FrameSource, store: FrameStore | None, frames: Iterable[Frame] = ()
    ) -> None:
        super().__init__(source)
        self._store = store
        self._kept: deque[tuple[int, Frame]] = deque()  # with a store: addresses, and no planes
        for frame in frames:
            self.add(frame)

    @property
    def oldest(self) -> Frame | None:
        """Return the oldest frame that is kept. It may lack its planes."""
        return self._kept[0][1] if self._kept else None

    def add(self, frame: Frame) -> None:
        if self._store is None:
            self._kept.append((0, frame))
        else:
            address = self._store.put(frame.unfilled())
            self._kept.append((address, replace(frame, planes=(), missing=None)))

    def drop_oldest(self) -> None:
        address, frame = self._kept.popleft()
        if self._store is not None:
            self._store.release(address, frame.layout)

    def holds(self, index: int) -> bool:
        return self.oldest is not None and self.oldest.index <= index

    def expected_count(self, span: Span) -> int:
        return len(self._within(span))

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        wanted = self._within(span)
        numbers = range(len(wanted))
        for number in skim.indices(numbers) if skim else numbers:
            address, frame = wanted[number]
            if self._store is not None:
                planes = self._store.frame(address, frame.layout, frame.index).planes
                frame = replace(frame, planes=planes).filled()
            yield frame

    def _within(self, span: Span) -> list[tuple[int, Frame]]:
        return [
            (address, frame)
            for address, frame in self._kept
            if span.started(*frame.position) and not span.ended(*frame.position)
        ]


class Cached(Proxy):
    """This source's second pass is a replay, if the first was whole and small."""

    def __init__(self, source: FrameSource) -> None:
        super().__init__(source)
        self._replays: dict[Span, Replay] = {}
        self._first_pass = True

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        if span in self._replays:
            yield from self._replays.pop(span).frames(Span())
            return
        expected = self.expected_count(span) or 0
        replay = Replay(self._source, None) if self._first_pass and not skim else None
        self._first_pass = False
        with closing(self._source.frames(span, skim)) as frames:
            for count, frame in enumerate(frames):
                if replay and max(expected, count) * frame.layout.nbytes <= CACHE_BYTES:
                    replay.add(frame)
                else:
                    replay = None
                yield frame
        if replay:
            self._replays = {span: replay}
