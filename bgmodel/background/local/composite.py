"""The robust weighted mean of the full-size frames, one band of rows at a time."""

import math
from itertools import pairwise

import cv2
import numpy as np

from ... import lighting
from ...arrays import Array, cast
from ...medians import huber_mean
from ...monitor import Monitor
from ...sampling import Clip
from ...threads import parallel_map

WORK = 64 * 10**6  # values that go into the mean: all frames when small, a choice when large
FEWEST_FRAMES = 32  # per cell, however large the frames; leaves about a fifth of the noise
BAND_VALUES = 2**17  # per frame, the most that a thread reads at once
STRIP_VALUES = 2**21  # of all frames in one mean, so that its passes stay in the cache
GOLDEN_RATIO = (5**0.5 - 1) / 2


def composite(
    clip: Clip, weights: Array, factors: Array, black: float, monitor: Monitor
) -> list[Array]:
    """The picture's planes. Weights are interpolated between cells, so no cell leaves an edge."""
    layout = clip.layout
    weights = thin(weights, max(FEWEST_FRAMES, WORK // layout.values))
    blacks = layout.yuv.black if layout.yuv else (black,)
    planes = []
    for number, (shape, plane_black) in enumerate(zip(layout.shapes, blacks, strict=True)):
        plane = _Plane(clip, number, weights, factors, plane_black)
        bands = plane.bands()
        means = monitor.track("Composing", parallel_map(plane.mean, bands), len(bands))
        planes.append(np.concatenate(list(means)).clip(*plane.limits).reshape(shape))
    return planes


def thin(weights: Array, frames: int) -> Array:
    """Leave about `frames` weights per cell above 0, keeping their expectation. The most is 255.

    This is Poisson sampling with one random number per frame, shared by all cells, so that
    neighbours keep mostly the same frames. The golden ratio spreads those evenly through time.
    """
    shares = weights / weights.sum(axis=0) * frames
    if frames < len(weights):
        lots = ((np.arange(len(weights)) + 0.5) * GOLDEN_RATIO % 1).astype(np.float32)
        shares = np.where(shares > lots[:, None, None], np.maximum(shares, 1), 0)
    return (shares / shares.max(axis=0) * 255).astype(np.float32)


class _Plane:
    """One plane of every frame, as rows of values."""

    def __init__(
        self,
        clip: Clip,
        number: int,
        weights: Array,
        factors: Array,
        black: float,
    ) -> None:
        shape = clip.layout.shapes[number]
        self._clip, self._number, self._weights = clip, number, weights
        self._factors, self._black = factors, black
        self._row = math.prod(shape[1:])
        self._positions = _positions(weights.shape[1], shape[0])
        offsets = _positions(weights.shape[2], shape[1]) - np.arange(weights.shape[2])[:, None]
        across = np.maximum(1 - np.abs(offsets), 0).astype(np.float32)
        self._across = across.repeat(self._row // shape[1], axis=1)  # (cells, values in a row)
        white = 235 if black == 16 else 255  # video's luma stops short of both ends
        scale = 255 / (white - black) if number == 0 else 1
        levels = lighting.relit((np.arange(256) - black) * scale, factors[:, None])
        self._tables = cast(levels / scale + black, np.uint8)  # each factor, for 8-bit values
        self._extremes: list[Array] = []

    @property
    def limits(self) -> tuple[Array, Array]:
        """Of the values read so far. A corrected value must not leave it."""
        return np.min(self._extremes), np.max(self._extremes)

    def bands(self) -> list[range]:
        """Runs of rows that lie between the centres of the same two rows of cells."""
        height, most = len(self._positions), max(1, BAND_VALUES // self._row)
        crossings = np.flatnonzero(np.diff(self._positions.astype(int), prepend=-1)).tolist()
        return [
            range(top, min(top + most, bottom))
            for first, bottom in pairwise([*crossings, height])
            for top in range(first, bottom, most)
        ]

    def mean(self, band: range) -> Array:
        cell_row = int(self._positions[band.start])
        weights = self._weights[:, cell_row : cell_row + 2]
        numbers = np.flatnonzero(weights.max(axis=(1, 2)) >= 1)
        upper, lower = ((weights[numbers, n] @ self._across).astype(np.uint8) for n in (0, -1))
        values = self._corrected(band, numbers)
        depths = (self._positions[band] - cell_row).tolist()

        def strip(rows: slice) -> Array:
            blends = [cv2.addWeighted(upper, 1 - depth, lower, depth, 0) for depth in depths[rows]]
            shares = np.hstack(blends)
            return huber_mean(values[:, rows].reshape(shares.shape), shares)

        step = max(1, STRIP_VALUES // upper.size)
        return np.hstack([strip(slice(top, top + step)) for top in range(0, len(band), step)])

    def _corrected(self, band: range, numbers: Array) -> Array:
        """The band of the frames `numbers` in the chosen lighting, (frames, rows, values)."""
        part = self._clip.layout.rows(self._number, band.start, band.stop)
        values = self._clip.values(part, numbers).reshape(len(numbers), len(band), self._row)
        self._extremes += [values.min(), values.max()]
        for rows, number in zip(values, numbers.tolist(), strict=True):
            if values.dtype == np.uint8:
                cv2.LUT(rows, self._tables[number], dst=rows)
            else:
                factor = float(self._factors[number])
                cv2.addWeighted(rows, factor, rows, 0, self._black * (1 - factor), dst=rows)
        return values


def _positions(cells: int, pixels: int) -> Array:
    """Where each pixel lies, counted in cells from the first cell's centre to the last's."""
    return np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
