"""Making a one-time iterable readable twice."""

from collections.abc import Iterator

from ..frames import Frame
from ..monitor import Monitor
from ..settings import Span
from ..sources import FrameSource, IndexedSource
from .store import FrameStore


class Recording(IndexedSource):
    """All frames of a source up to the end of `span`, kept in a store."""

    def __init__(
        self, source: FrameSource, span: Span, store: FrameStore, monitor: Monitor
    ) -> None:
        self.name = source.name
        self._store = store
        self._frames = {
            frame.index: (store.put(frame), frame.layout) for frame in source.frames(span, monitor)
        }
        self.count = max(self._frames) + 1

    def _read(self, indices: Iterator[int]) -> Iterator[Frame]:
        return (self._store.frame(*self._frames[index], index) for index in indices)
