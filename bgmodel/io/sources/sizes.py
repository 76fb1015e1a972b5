"""Frames of more than one size: using one of the sizes, and saying what that leaves out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice

from bgmodel.core import monitor
from bgmodel.core.arrays import Size
from bgmodel.core.errors import BgmodelError
from bgmodel.core.frames import Frame
from bgmodel.core.settings import Span
from bgmodel.core.text import counted

from .source import FrameSource

NAMED = 5  # frames that a warning names
FIRST_FRAMES = 3  # one must fit what the user gives; a folder may begin with an odd picture


class Census:
    """How many frames there were of each size."""

    def __init__(self) -> None:
        self.counts: Counter[Size] = Counter()
        self._first: defaultdict[Size, list[int]] = defaultdict(list)

    def add(self, frame: Frame) -> None:
        self.counts[frame.size] += 1
        if self.counts[frame.size] <= NAMED:
            self._first[frame.size].append(frame.index)

    @property
    def prevailing(self) -> Size:
        return self.counts.most_common(1)[0][0]

    def warn_about_others(self, size: Size, source: FrameSource, fate: str = "left out") -> None:
        if count := self.counts.total() - self.counts[size]:
            indices = sorted(
                i for other, some in self._first.items() if other != size for i in some
            )
            names = ", ".join(map(source.label, indices[:NAMED])) + " and others" * (count > NAMED)
            monitor.warn(
                f"{source.name}: {fate} {counted(count, 'frame')} of another size than "
                f"{size[0]}x{size[1]}: {names}"
            )


def of_size(frames: Iterable[Frame], size: Size, source: FrameSource) -> Iterator[Frame]:
    """The frames at one size. A video's others are scaled to it, and other images left out."""
    census = Census()
    for frame in frames:
        census.add(frame)
        if frame.size == size:
            yield frame
        elif source.is_video:
            yield frame.scaled(size)
    census.warn_about_others(size, source, "scaled" if source.is_video else "left out")


def check_fit(source: FrameSource, span: Span, check: Callable[[Size], object]) -> None:
    """Before the long work: `check` must accept the size of one of the first frames."""
    with closing(source.reread(span)) as frames:
        *earlier, last = (frame.size for frame in islice(frames, FIRST_FRAMES))
    for size in earlier:
        with suppress(BgmodelError):
            check(size)
            return
    check(last)
