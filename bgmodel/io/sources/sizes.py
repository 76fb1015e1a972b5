"""Handle frames of more than one size: use one of the sizes, and say what that leaves out."""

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

NAMED_FRAMES = 5  # frames that a warning names
FIRST_FRAMES = 3  # one must fit what the user gives; a folder may begin with an odd picture


class SizeCounts:
    """This counts the frames of each size."""

    def __init__(self) -> None:
        self.counts: Counter[Size] = Counter()
        self._first: defaultdict[Size, list[int]] = defaultdict(list)

    def add(self, frame: Frame) -> None:
        self.counts[frame.size] += 1
        if self.counts[frame.size] <= NAMED_FRAMES:
            self._first[frame.size].append(frame.index)

    @property
    def prevailing(self) -> Size:
        return self.counts.most_common(1)[0][0]

    def warn_about_others(self, size: Size, source: FrameSource, fate: str = "left out") -> None:
        """Warn about the frames of other sizes. `fate` says what was done with them."""
        if count := self.counts.total() - self.counts[size]:
            indices = sorted(
                i for other, some in self._first.items() if other != size for i in some
            )
            names = ", ".join(map(source.label, indices[:NAMED_FRAMES])) + " and others" * (
                count > NAMED_FRAMES
            )
            monitor.warn(
                f"{source.name}: {fate} {counted(count, 'frame')} of another size than "
                f"{size[0]}x{size[1]}: {names}"
            )


def of_size(frames: Iterable[Frame], size: Size, source: FrameSource) -> Iterator[Frame]:
    """Yield the frames at one size.

    A video's others are scaled to it, and other images are left out.
    """
    sizes = SizeCounts()
    for frame in frames:
        sizes.add(frame)
        if frame.size == size:
            yield frame
        elif source.is_video:
            yield frame.scaled(size)
    sizes.warn_about_others(size, source, "scaled" if source.is_video else "left out")


def check_fit(source: FrameSource, span: Span, check: Callable[[Size], object]) -> None:
    """Run `check` on the sizes of the first frames, and raise its error unless one passes."""
    with closing(source.reread(span)) as frames:
        *earlier, last = (frame.size for frame in islice(frames, FIRST_FRAMES))
    for size in earlier:
        with suppress(BgmodelError):
            check(size)
            return
    check(last)
