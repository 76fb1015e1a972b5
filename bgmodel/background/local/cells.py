"""A clip's thumbnails on one scale, and the small operations that every step uses.

Thumbnails are (N, channels, rows, columns); maps and weights are (N, rows, columns).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Array
from ...frames.clip import Clip
from ...threads import parallel_map
from ..medians import as_bytes, weighted_median

FEW_FRAMES = 10  # up to this many are separate photos, whose order says nothing about motion
PEDESTAL = 0.75  # darkest over brightest value, from which 0 is not taken to be black
FRAMES_AT_ONCE = 48  # whose thumbnails and temporary arrays stay in the cache
TINY = np.float32(1e-20)  # keeps weights positive without reaching slow denormal numbers


@dataclass(frozen=True)
class Levels:
    """The map from an input's values to grey levels of 0 to 255, in which thresholds are set.

    Only 8-bit data is known to fill its type, so any other is measured.
    """

    black: float = 0
    step: float = 1

    @classmethod
    def of(cls, cells: Array, dtype: DTypeLike) -> Self:
        """From the thumbnails of frames whose planes have this type."""
        if dtype == np.uint8:
            return cls()
        low, high = float(cells.min()), float(cells.max())
        step = (high - min(low, 0)) / 255 or 1
        if low > PEDESTAL * high > 0 and len(cells) > 1:
            # A thermal camera's picture sits on a pedestal. Stretch it, but not its noise.
            noise = float(np.abs(np.diff(cells, axis=0)).mean())
            step = min(step, max((high - low) / 255, noise)) or step
            return cls(high - 255 * step, step)
        return cls(min(low, 0), step)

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
        cells = clip.cells
        levels, motion = Levels.of(cells, clip.layout.dtype), _motion(clip)
        return cls(levels.apply(cells), None if motion is None else motion / levels.step, levels)


def _motion(clip: Clip) -> Array | None:
    measured = [sample.motion for sample in clip.samples if sample.motion is not None]
    if len(measured) <= FEW_FRAMES:
        return None
    typical = np.mean(measured, axis=0)
    return np.stack([typical if s.motion is None else s.motion for s in clip.samples])


def by_frames(function: Callable[[Array], Array], frames: Array) -> Array:
    """Apply a function that treats each frame alone, to a few frames at a time, on all cores."""
    if len(frames) <= FRAMES_AT_ONCE:
        return function(frames)
    batches = np.array_split(frames, -(-len(frames) // FRAMES_AT_ONCE))
    return np.concatenate(list(parallel_map(function, batches)))


def box(maps: Array, width: int) -> Array:
    """The mean over `width` × `width` cells, as far as they lie inside the picture."""
    rows, columns = maps.shape[-2:]
    return np.asarray(_averaging(rows, width) @ (maps @ _averaging(columns, width).T))


@cache
def _averaging(length: int, width: int) -> Array:
    near = np.abs(np.arange(length)[:, None] - np.arange(length)) <= width // 2
    return np.asarray(near / near.sum(axis=1, keepdims=True), np.float32)


def cell_median(cells: Array, weights: Array) -> Array:
    """The weighted median thumbnail, to the nearest level."""
    bytes_ = as_bytes(weights)

    def median(channel: Array) -> Array:
        return weighted_median(np.clip(channel + 0.5, 0, 255).astype(np.uint8), bytes_)

    return np.stack(list(parallel_map(median, cells.swapaxes(0, 1)))).astype(np.float32)


def per_frame(values: Array) -> Array:
    """One number per frame, shaped to multiply maps."""
    return values.astype(np.float32)[:, None, None]
