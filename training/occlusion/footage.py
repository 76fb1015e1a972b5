"""Real sequences from a fixed camera, and short excerpts of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, to_rgb
from bgmodel.core.settings import Span
from bgmodel.io.sources import open_source

from ..sequences import OBJECT, UNKNOWN, footage_of, labels_of, truths_of
from ..textures import Chance

CLIP_SIDE = 128  # pixels


@dataclass(frozen=True)
class Clip:
    """A few frames to learn from."""

    frames: Array  # (T, side, side, 3) uint8
    labels: Array  # (T, side, side) uint8; all UNKNOWN for a frame that has no truth

    @property
    def labelled(self) -> Array:
        """The numbers of the frames that have a truth."""
        return np.flatnonzero((self.labels != UNKNOWN).any(axis=(1, 2)))


@dataclass(frozen=True)
class Footage:
    """A whole sequence in memory, with the labels of some of its frames."""

    frames: list[Array]
    labels: dict[int, Array]

    @classmethod
    def read(cls, folder: Path) -> Self:
        frames = open_source(footage_of(folder)).frames(Span())
        labels = {index: labels_of(path) for index, path in truths_of(folder).items()}
        return cls([to_rgb(frame.picture()).copy() for frame in frames], labels)

    @property
    def is_fully_labelled(self) -> bool:
        return len(self.labels) == len(self.frames)

    def excerpt(self, chance: Chance, count: int, side: int = CLIP_SIDE) -> Clip:
        """Cut out `count` evenly spaced frames, one of them labelled, mostly around an object."""
        count = min(count, len(self.frames))
        anchor = sorted(self.labels)[chance.below(len(self.labels))]
        longest = max(1, len(self.frames) // (count + 1))
        step = min(int(chance.scale(1, 10 if chance.of(0.8) else 100)), longest)
        candidates = range(anchor % step, len(self.frames), step)
        first = np.clip(anchor // step - chance.below(count), 0, len(candidates) - count)
        numbers = candidates[first : first + count]

        window = _window(chance, self.labels[anchor])
        unknown = np.full_like(self.labels[anchor], UNKNOWN)
        size = side, side
        frames = [
            cv2.resize(self.frames[n][window], size, None, 0, 0, cv2.INTER_AREA) for n in numbers
        ]
        labels = [
            cv2.resize(
                self.labels.get(n, unknown)[window], size, None, 0, 0, cv2.INTER_NEAREST_EXACT
            )
            for n in numbers
        ]
        return Clip(np.stack(frames), np.stack(labels))


def _window(chance: Chance, labels: Array) -> tuple[slice, slice]:
    side = min(int(chance.scale(80, 400)), *labels.shape)
    centre = chance.random.uniform(0, labels.shape)
    if chance.of(0.75) and len(objects := np.argwhere(labels[::4, ::4] == OBJECT)):
        centre = 4 * objects[chance.below(len(objects))] + side / 5 * chance.normal(2)
    top, left = np.clip(centre - side / 2, 0, np.subtract(labels.shape, side)).astype(int)
    return slice(top, top + side), slice(left, left + side)
