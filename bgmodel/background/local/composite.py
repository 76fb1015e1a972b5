"""The weighted median of the full-size frames, one strip of rows at a time."""

import math

import cv2
import numpy as np

from ...arrays import Array
from ...frames.clip import Clip
from ...monitor import Monitor
from ...threads import parallel_map
from ..medians import weighted_median

WORK = 64 * 10**6  # values that go into the median: all frames when small, a choice when large
FEWEST_FRAMES = 32  # per cell, however large the frames; leaves about a fifth of the noise
STRIP_VALUES = 2**14  # per frame in one strip, so that the strip of all frames stays in the cache
GOLDEN_RATIO = (5**0.5 - 1) / 2


def composite(
    clip: Clip, weights: Array, corrections: Array, black: float, monitor: Monitor
) -> Array:
    """The picture. Weights are interpolated between cells, so no cell leaves an edge."""
    layout = clip.layout
    weights = thin(weights, max(FEWEST_FRAMES, WORK // layout.values))
    blacks = layout.yuv.black if layout.yuv else (black,)
    planes, start = [], 0
    for shape, plane_black in zip(layout.shapes, blacks, strict=True):
        plane = _Plane(clip, shape, start, weights, corrections, plane_black)
        strips = plane.strips()
        medians = monitor.track("Composing", parallel_map(plane.median, strips), len(strips))
        planes.append(np.concatenate(list(medians)).clip(*plane.range).reshape(shape))
        start += math.prod(shape)
    return layout.picture(planes)


def thin(weights: Array, frames: int) -> Array:
    """Leave about `frames` weights per cell above 0, keeping their expectation. The most is 255.

    A frame's lot is the same in every cell, so neighbours keep mostly the same frames, and the
    golden ratio spreads those evenly through time.
    """
    shares = weights / weights.sum(axis=0) * frames
    if frames < len(weights):
        lots = ((np.arange(len(weights)) + 0.5) * GOLDEN_RATIO % 1).astype(np.float32)
        shares = np.where(shares > lots[:, None, None], np.maximum(shares, 1), 0)
    return np.asarray(shares / shares.max(axis=0) * 255, np.float32)


class _Plane:
    """One plane of every frame, as rows of values."""

    def __init__(
        self,
        clip: Clip,
        shape: tuple[int, ...],
        start: int,
        weights: Array,
        corrections: Array,
        black: float,
    ) -> None:
        self._clip, self._start, self._weights = clip, start, weights
        self._corrections, self._black = corrections, black
        self._height, self._row = shape[0], math.prod(shape[1:])
        self._down = _interpolation(weights.shape[1], self._height)
        self._across = _interpolation(weights.shape[2], shape[1]).repeat(self._row // shape[1], 0)
        self._extremes: list[Array] = []

    @property
    def range(self) -> tuple[Array, Array]:
        """Of the values read so far. A corrected value must not leave it."""
        return np.min(self._extremes), np.max(self._extremes)

    def strips(self) -> list[slice]:
        step = max(1, STRIP_VALUES // self._row)
        return [slice(top, min(top + step, self._height)) for top in range(0, self._height, step)]

    def median(self, rows: slice) -> Array:
        cell_rows = self._down[rows].any(axis=0)
        weights = self._weights[:, cell_rows]
        numbers = np.flatnonzero(weights.max(axis=(1, 2)) >= 1)
        widened = weights[numbers] @ self._across.T
        pixel_weights = (self._down[rows][:, cell_rows] @ widened).astype(np.uint8)

        part = slice(self._start + rows.start * self._row, self._start + rows.stop * self._row)
        values = self._clip.values(part, numbers).reshape(pixel_weights.shape)
        self._extremes += [values.min(), values.max()]
        for strip, factor in zip(values, self._corrections[numbers].tolist(), strict=True):
            if factor != 1:
                cv2.addWeighted(strip, factor, strip, 0, self._black * (1 - factor), dst=strip)
        return weighted_median(values, pixel_weights)


def _interpolation(cells: int, pixels: int) -> Array:
    """The (pixels, cells) matrix that interpolates linearly between the cells' centres."""
    position = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(cells)), 0), np.float32)
