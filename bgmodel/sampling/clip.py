"""The sample of an input that the methods work on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..frames import Frame, Layout, PackedMask
from ..photometry.response import Response
from .store import FrameStore

BLOCK_VALUES = 2**21  # in one block of all frames, so that its float copy stays in the cache


@dataclass(frozen=True)
class Sample:
    """A stored frame. See `Glance` for `cells` and `motion`."""

    address: int
    layout: Layout
    index: int
    cells: Array
    motion: Array | None
    has_nan: bool = False  # when it was read
    filmed: Sequence[float] = (0,)  # each channel's log gain, before the frames were levelled
    sharpness: float = 1  # its weight in a picture; less if the camera's motion blurred it
    ignored: PackedMask | None = None  # as its `Frame` had it


@dataclass(frozen=True)
class Clip:
    """Frames of one layout in a store, in order."""

    store: FrameStore
    samples: list[Sample]
    frames_read: int
    coverage: Array | None = None  # (N, rows, columns): how much of a cell an aligned frame saw
    missing: Array | None = None  # (H, W) bool: where every frame had NaN
    pans: bool = False  # whether the aligned frames come from a camera that left its usual view
    response: Response | None = None  # by which the frames were levelled, if they were
    first_sights: Frame | None = None  # of masked footage: each pixel from the first frame with it

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def layout(self) -> Layout:
        return self.samples[0].layout

    @property
    def cells(self) -> Array:
        """All thumbnails, (N, channels, rows, columns)."""
        return np.stack([sample.cells for sample in self.samples])

    @property
    def filmed(self) -> Array:
        """(N, channels). All are 0 if the frames were not levelled."""
        return np.array([sample.filmed for sample in self.samples])

    def frame(self, number: int) -> Frame:
        sample = self.samples[number]
        return self.store.frame(sample.address, sample.layout, sample.index)

    def spread(self, count: int) -> list[int]:
        """The numbers of up to `count` evenly spaced frames, the first and last included."""
        return [round(x) for x in np.linspace(0, len(self) - 1, min(count, len(self)))]

    def prepare(self, numbers: Array) -> None:
        """Threads that all read the same frames in order would wait for each to be warped."""
        self.store.prepare([self.samples[number].address for number in numbers])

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
