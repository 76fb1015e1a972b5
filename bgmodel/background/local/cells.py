"""A clip's thumbnails on one scale, and the small operations that every step uses.

Thumbnails are (N, channels, rows, columns); maps and weights are (N, rows, columns).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...frames.clip import Clip
from ..medians import as_bytes, weighted_median

FEW_FRAMES = 10  # up to this many are separate photos, whose order says nothing about motion
TINY = np.float32(1e-20)  # keeps weights positive without reaching slow denormal numbers


@dataclass(frozen=True)
class Levels:
    """The map from an input's values to grey levels of 0 to 255, in which thresholds are set.

    Only 8-bit data is known to fill its type, so any other is measured.
    """

    black: float = 0
    step: float = 1

    @classmethod
    def of(cls, values: Array, dtype: DTypeLike) -> Self:
        if dtype == np.uint8:
            return cls()
        low, high = float(values.min()), float(values.max())
        # Signed data, and data on a pedestal such as a thermal camera's, do not start at 0.
        black = low if low < 0 or high / 2 < low < high else 0
        return cls(black, (high - black) / 255 or 1)

    def apply(self, values: Array) -> Array:
        if values.dtype == np.uint8:
            return values
        return ((values - np.float64(self.black)) / self.step).astype(np.float32)


@dataclass(frozen=True)
class Thumbnails:
    """Cells and motion in grey levels, whatever the input's depth."""

    cells: Array
    motion: Array | None  # None for a few photos
    levels: Levels

    @classmethod
    def of(cls, clip: Clip) -> Self:
        cells = np.stack([sample.cells for sample in clip.samples])
        levels, motion = Levels.of(cells, clip.layout.dtype), _motion(clip)
        return cls(levels.apply(cells), None if motion is None else motion / levels.step, levels)


def _motion(clip: Clip) -> Array | None:
    measured = [sample.motion for sample in clip.samples if sample.motion is not None]
    if len(measured) <= FEW_FRAMES:
        return None
    typical = np.mean(measured, axis=0)
    return np.stack([typical if s.motion is None else s.motion for s in clip.samples])


def box(maps: Array, width: int) -> Array:
    """The mean over `width` × `width` cells, as far as they lie inside the picture."""

    def averaging(length: int) -> Array:
        near = np.abs(np.arange(length)[:, None] - np.arange(length)) <= width // 2
        return np.asarray(near / near.sum(axis=1, keepdims=True), np.float32)

    rows, columns = maps.shape[-2:]
    return np.asarray(averaging(rows) @ (maps @ averaging(columns).T))


def cell_median(cells: Array, weights: Array) -> Array:
    """The weighted median thumbnail, to the nearest level."""
    levels = np.clip(cells + 0.5, 0, 255).astype(np.uint8)
    return weighted_median(levels, as_bytes(weights)[:, None]).astype(np.float32)


def per_frame(values: Array) -> Array:
    """One number per frame, shaped to multiply maps."""
    return values.astype(np.float32)[:, None, None]
