"""The weighted median of the full-size frames, one band of rows at a time."""

import math
from itertools import pairwise

import cv2
import numpy as np

from ...arrays import Array
from ...medians import weighted_median
from ...monitor import Monitor
from ...sampling import Clip
from ...threads import parallel_map

WORK = 64 * 10**6  # values that go into the median: all frames when small, a choice when large
FEWEST_FRAMES = 32  # per cell, however large the frames; leaves about a fifth of the noise
BAND_VALUES = 2**17  # per frame, the most that a thread reads at once
STRIP_VALUES = 2**21  # of all frames in one median, so that its passes stay in the cache
GOLDEN_RATIO = (5**0.5 - 1) / 2


def composite(
    clip: Clip, weights: Array, corrections: Array, black: float, monitor: Monitor
) -> list[Array]:
    """The picture's planes. Weights are interpolated between cells, so no cell leaves an edge."""
    layout = clip.layout
    weights = thin(weights, max(FEWEST_FRAMES, WORK // layout.values))
    blacks = layout.yuv.black if layout.yuv else (black,)
    planes = []
    for number, (shape, plane_black) in enumerate(zip(layout.shapes, blacks, strict=True)):
        plane = _Plane(clip, number, weights, corrections, plane_black)
        bands = plane.bands()
        medians = monitor.track("Composing", parallel_map(plane.median, bands), len(bands))
        planes.append(np.concatenate(list(medians)).clip(*plane.limits).reshape(shape))
    return planes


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
        number: int,
        weights: Array,
        corrections: Array,
        black: float,
    ) -> None:
        shape = clip.layout.shapes[number]
        self._clip, self._number, self._weights = clip, number, weights
        self._corrections, self._black = corrections, black
        self._row = math.prod(shape[1:])
        self._positions = _positions(weights.shape[1], shape[0])
        offsets = _positions(weights.shape[2], shape[1]) - np.arange(weights.shape[2])[:, None]
        across = np.maximum(1 - np.abs(offsets), 0).astype(np.float32)
        self._across = across.repeat(self._row // shape[1], axis=1)  # (cells, values in a row)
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

    def median(self, band: range) -> Array:
        cell_row = int(self._positions[band.start])
        weights = self._weights[:, cell_row : cell_row + 2]
        numbers = np.flatnonzero(weights.max(axis=(1, 2)) >= 1)
        upper, lower = ((weights[numbers, n] @ self._across).astype(np.uint8) for n in (0, -1))
        values = self._corrected(band, numbers)
        depths = (self._positions[band] - cell_row).tolist()

        def strip(rows: slice) -> Array:
            blends = [cv2.addWeighted(upper, 1 - depth, lower, depth, 0) for depth in depths[rows]]
            pixel_weights = np.hstack(blends)
            return weighted_median(values[:, rows].reshape(pixel_weights.shape), pixel_weights)

        step = max(1, STRIP_VALUES // upper.size)
        return np.hstack([strip(slice(top, top + step)) for top in range(0, len(band), step)])

    def _corrected(self, band: range, numbers: Array) -> Array:
        """The band of the frames `numbers` in the chosen lighting, (frames, rows, values)."""
        part = self._clip.layout.rows(self._number, band.start, band.stop)
        values = self._clip.values(part, numbers).reshape(len(numbers), len(band), self._row)
        self._extremes += [values.min(), values.max()]
        for rows, factor in zip(values, self._corrections[numbers].tolist(), strict=True):
            if factor != 1:
                cv2.addWeighted(rows, factor, rows, 0, self._black * (1 - factor), dst=rows)
        return values


def _positions(cells: int, pixels: int) -> Array:
    """Where each pixel lies, counted in cells from the first cell's centre to the last's."""
    return np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
