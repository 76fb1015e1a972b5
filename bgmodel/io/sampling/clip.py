"""Hold the sample of an input that the methods work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from bgmodel.core.arrays import Array, CellMap, Integers, Mask, Thumbnail
from bgmodel.core.frames import Frame, Layout, PackedMask

from .store import FrameStore

Kind = Literal["video", "photos", "series"]
"""Photos are in any order. A series has few frames, each unlike the last, so it may be either."""

BLOCK_VALUES = 2**21  # in one block of all frames, so that its float copy stays in the cache


@dataclass(frozen=True)
class Sample:
    """A sample is one stored frame, with its thumbnail."""

    address: int
    layout: Layout
    index: int  # in the input, whereas a frame's number is its place in the clip
    cells: Thumbnail  # float32, in the picture's values
    motion: CellMap | None  # the change to the frames before and after it, likewise
    has_nan: bool = False  # when it was read
    sharpness: float = 1  # its weight in a picture; less if the camera's motion blurred it
    ignored: PackedMask | None = None  # as its `Frame` had it


@dataclass(frozen=True)
class Clip:
    """A clip has frames of one layout in a store.

    They are in the input's order, unless they are photos.
    """

    store: FrameStore
    samples: list[Sample]
    frames_read: int
    coverage: CellMap | None = None  # (N, rows, columns): how much of a cell an aligned frame saw
    missing: Mask | None = None  # where every frame had NaN
    kind: Kind = "video"  # as `shots.classify` finds it
    # of masked footage: each pixel from the first frame with it
    first_observations: Frame | None = None

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def layout(self) -> Layout:
        return self.samples[0].layout

    @property
    def cells(self) -> Thumbnail:
        """Return all thumbnails, (N, channels, rows, columns)."""
        return np.stack([sample.cells for sample in self.samples])

    def only(self, numbers: list[int]) -> Self:
        """Return the clip of these frames."""
        coverage = None if self.coverage is None else self.coverage[numbers]
        return replace(self, samples=[self.samples[n] for n in numbers], coverage=coverage)

    def frame(self, number: int) -> Frame:
        """Read the frame with this number in the clip from the store."""
        sample = self.samples[number]
        return self.store.frame(sample.address, sample.layout, sample.index)

    def spread(self, count: int) -> list[int]:
        """Return the numbers of up to `count` evenly spaced frames, the first and last included."""
        return spread(range(len(self)), count)

    def prepare(self, numbers: Integers) -> None:
        """Warp these frames ahead of time.

        Threads that all read them then need not wait in turn.
        """
        self.store.prepare([self.samples[number].address for number in numbers])

    def values(self, part: slice, numbers: Integers | None = None) -> Array:
        """Return a (frames, values) copy of one part of every frame, or of the frames `numbers`."""
        samples = self.samples if numbers is None else [self.samples[n] for n in numbers]
        return np.stack(
            [self.store.read(s.address, s.layout, part.start, part.stop) for s in samples]
        )

    def parts(self, block_values: int = BLOCK_VALUES) -> list[slice]:
        """Cut a frame's values into slices for which `values` returns about that size."""
        step, total = max(1, block_values // len(self)), self.layout.values
        return [slice(start, min(start + step, total)) for start in range(0, total, step)]


def spread(numbers: Sequence[int], count: int) -> list[int]:
    """Return up to `count` of the numbers, evenly spaced."""
    return [numbers[round(x)] for x in np.linspace(0, len(numbers) - 1, min(count, len(numbers)))]
