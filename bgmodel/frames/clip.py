"""The sample of an input that the methods work on."""

import math
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array, conform
from ..monitor import Monitor
from ..settings import Span
from .frame import Frame, Layout
from .sampling import Sampler
from .sizes import Census, Size
from .source import FrameSource, Skim
from .store import FrameStore
from .thumbnails import Glance, glances, thumbnail

DEFAULT_FRAMES = 500  # the cost of agreement grows with the square of this
FEWEST_FRAMES = 32  # the default's floor, however large the frames are
STORE_BUDGET = 3 * 10**9  # bytes of memory and disk that the default may fill
PLENTY = 240 * 10**6  # bytes, beyond which the default keeps one of each `lag` frames of a video
SKIM_ABOVE = 6  # times the frames to keep: a longer input is not decoded whole
SKIM_RUN = 4  # frames decoded for each one kept, when skimming
MOTION_RATE = 15  # per second: faster footage is compared over more frames, so motion shows
LONGEST_LAG = 4  # frames; each is held in memory
BLOCK_VALUES = 2**21  # in one block of all frames, so that its float copy stays in the cache


@dataclass(frozen=True)
class Sample:
    """A stored frame. See `Glance` for `cells` and `motion`."""

    address: int
    layout: Layout
    index: int
    cells: Array
    motion: Array | None


@dataclass(frozen=True)
class Clip:
    """Frames of one layout in a store, in order."""

    store: FrameStore
    samples: list[Sample]
    frames_read: int
    coverage: Array | None = None  # (N, rows, columns): how much of a cell an aligned frame saw

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def layout(self) -> Layout:
        return self.samples[0].layout

    @property
    def cells(self) -> Array:
        """All thumbnails, (N, channels, rows, columns)."""
        return np.stack([sample.cells for sample in self.samples])

    def frame(self, number: int) -> Frame:
        sample = self.samples[number]
        return self.store.frame(sample.address, sample.layout, sample.index)

    def spread(self, count: int) -> list[int]:
        """The numbers of up to `count` evenly spaced frames, the first and last included."""
        return [round(x) for x in np.linspace(0, len(self) - 1, min(count, len(self)))]

    def values(self, part: slice, numbers: Array | None = None) -> Array:
        """A (frames, values) copy of one part of every frame, or of the frames `numbers`."""
        samples = self.samples if numbers is None else [self.samples[n] for n in numbers]
        return np.stack(
            [self.store.read(s.address, s.layout, part.start, part.stop) for s in samples]
        )

    def parts(self, block_values: int = BLOCK_VALUES) -> list[slice]:
        """Cuts of a frame's values such that `values` returns blocks of about that size."""
        step, total = max(1, block_values // len(self)), self.layout.values
        return [slice(start, min(start + step, total)) for start in range(0, total, step)]


def read_clip(
    source: FrameSource, span: Span, max_frames: int | None, store: FrameStore, monitor: Monitor
) -> Clip:
    """Sample the span into the store, keeping the frames of the prevailing size."""
    expected = source.expected_count(span)
    samplers, census, length = _sample(source, span, max_frames, expected, store, monitor)
    if expected and expected > max(2 * length, max_frames or DEFAULT_FRAMES):
        # The header promised far more than there is, so the sample is too thin.
        store.clear()
        samplers, census, length = _sample(source, span, max_frames, length, store, monitor)

    size = census.prevailing
    census.warn_about_others(size, source, monitor)
    return Clip(store, _one_layout(samplers[size].items, store), census.counts[size])


def _sample(
    source: FrameSource,
    span: Span,
    max_frames: int | None,
    expected: int | None,
    store: FrameStore,
    monitor: Monitor,
) -> tuple[dict[Size, Sampler[Sample]], Census, int]:
    """One pass. Returns a sample of each size, their census, and the span's length in frames."""

    def keep(glance: Glance) -> Sample:
        frame = glance.frame
        return Sample(store.put(frame), frame.layout, frame.index, glance.cells, glance.motion)

    def release(sample: Sample) -> None:
        store.release(sample.address, sample.layout)

    runs = max(max_frames or 0, DEFAULT_FRAMES)
    skim = None
    if expected and expected > SKIM_ABOVE * runs:
        skim = Skim(SKIM_RUN * runs / expected, expected / runs)
    lag = min(max(1, round((source.rate or 0) / MOTION_RATE)), LONGEST_LAG)

    samplers: dict[Size, Sampler[Sample]] = {}
    census = Census()
    first, length = None, 0
    with closing(source.frames(span, monitor, skim)) as frames:
        for glance in glances(frames, lag):
            frame = glance.frame
            first = frame.index if first is None else first
            length = frame.index - first + 1
            census.add(frame)
            if frame.size not in samplers:
                budget = max_frames or _default_budget(frame.layout, expected, lag)
                samplers[frame.size] = Sampler(budget, expected, release)
            samplers[frame.size].offer(length - 1, _activity(glance), partial(keep, glance))
            monitor.progress("Reading", length, expected)
    return samplers, census, length


def _default_budget(layout: Layout, expected: int | None, lag: int) -> int:
    """Frames less than `lag` apart say much the same, so large ones are not all worth keeping."""
    distinct = math.ceil(expected / lag) if expected and lag > 1 else DEFAULT_FRAMES
    wanted = min(max(distinct, PLENTY // layout.nbytes), STORE_BUDGET // layout.nbytes)
    return min(DEFAULT_FRAMES, max(FEWEST_FRAMES, wanted))


def _activity(glance: Glance) -> float:
    """The root makes this follow the area that moves more than how strongly it does."""
    return math.inf if glance.motion is None else float(np.sqrt(glance.motion).mean())


def _one_layout(samples: list[Sample], store: FrameStore) -> list[Sample]:
    """Convert the odd grey or deeper image of a folder to the layout of the others."""
    layout = Counter(sample.layout for sample in samples).most_common(1)[0][0]

    def converted(sample: Sample) -> Sample:
        picture = store.frame(sample.address, sample.layout, sample.index).picture()
        frame = Frame.from_image(
            conform(picture, len(layout.shapes[0]), layout.depth), sample.index
        )
        store.release(sample.address, sample.layout)
        return Sample(store.put(frame), layout, sample.index, thumbnail(frame), None)

    return [sample if sample.layout == layout else converted(sample) for sample in samples]
