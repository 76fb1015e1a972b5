"""Take the robust weighted mean of the full-size frames, one band of rows at a time."""

import math
from functools import partial
from operator import call

import cv2
import numpy as np

from bgmodel.camera.photometry.gain import relit_levels
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, Integers, cast
from bgmodel.core.frames import Levels, levels_per_value
from bgmodel.core.medians import huber_mean
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip

# values that go into the mean: all frames when small, a choice when large
AVERAGED_VALUES = 64 * 10**6
FEWEST_FRAMES = 32  # per cell, however large the frames; leaves about a fifth of the noise
BAND_VALUES = 2**24  # of all frames, that a thread reads at once
TILE_VALUES = 2**21  # of all frames in one mean, so that its passes stay in the cache
# tuned; levels from the median that are averaged at most; beyond lie light and motion
AVERAGED_LEVELS = 3
GOLDEN_RATIO = (5**0.5 - 1) / 2


def composite(clip: Clip, weights: Floats, factors: Floats, levels: Levels) -> list[Array]:
    """Return the picture's planes, from each frame's weights by cell and its factor of light.

    Weights are interpolated between cells, so no cell leaves an edge.
    """
    layout = clip.layout
    weights = thin(weights, max(FEWEST_FRAMES, AVERAGED_VALUES // layout.values))
    clip.prepare(np.flatnonzero(weights.max(axis=(1, 2)) >= 1))
    planes = [
        _Plane(clip, number, weights, factors, levels) for number in range(len(layout.shapes))
    ]
    jobs = [partial(plane.compose, band) for plane in planes for band in plane.bands()]
    for _ in monitor.track("Composing", parallel_map(call, jobs), len(jobs)):
        pass
    return [plane.result() for plane in planes]


def thin(weights: Floats, frames: int) -> Floats:
    """Leave about `frames` weights per cell above 0, keeping their expectation. The most is 255.

    This is Poisson sampling with one random number per frame, shared by all cells, so that
    neighbours keep mostly the same frames. The golden ratio spreads those evenly through time.
    A cell that is seldom clear would draw on the whole clip, and its whole tile would pay for it.
    So it keeps to twice `frames`, as long as that leaves it half of the fewest.
    """
    shares = weights / weights.max(axis=0)
    if frames < len(weights):
        clear = shares.sum(axis=0)
        shares *= np.clip(2 * frames / len(weights), FEWEST_FRAMES / 2 / clear, frames / clear)
        lots = ((np.arange(len(weights)) + 0.5) * GOLDEN_RATIO % 1).astype(np.float32)
        shares = np.where(shares > lots[:, None, None], np.maximum(shares, 1), 0)
    return np.floor(shares / shares.max(axis=0) * 255, dtype=np.float32)


class _Plane:
    """This holds one plane of every frame as rows of values, and the same plane of the result."""

    def __init__(
        self, clip: Clip, number: int, weights: Floats, factors: Floats, levels: Levels
    ) -> None:
        self._clip, self._number, self._weights = clip, number, weights
        self._factors, self._noise = factors, AVERAGED_LEVELS * levels.step
        self._black = clip.layout.yuv.black[number] if clip.layout.yuv else levels.black
        self._shape = shape = clip.layout.shapes[number]
        self._row = math.prod(shape[1:])
        self._depths = _positions(weights.shape[1], shape[0])
        offsets = _positions(weights.shape[2], shape[1]) - np.arange(weights.shape[2])[:, None]
        across = np.maximum(1 - np.abs(offsets), 0).astype(np.float32)
        self._across = across.repeat(self._row // shape[1], axis=1)  # (cells, values in a row)
        self._tables = _tables(factors, self._black)
        self._result = np.empty((shape[0], self._row), clip.layout.dtype)
        self._extremes: list[Array] = []

    def bands(self) -> list[range]:
        """Cut the plane into bands of rows. Every plane gets equally many."""
        height = self._shape[0]
        step = math.ceil(BAND_VALUES * height / len(self._clip) / self._clip.layout.values)
        return [range(top, min(top + step, height)) for top in range(0, height, step)]

    def compose(self, band: range) -> None:
        """Average one band, tile by tile.

        A tile needs far fewer frames than the whole band does.
        """
        depths = self._depths[band.start : band.stop]
        weights = self._weights[:, int(depths[0]) : int(depths[-1]) + 2]
        numbers = np.flatnonzero(weights.max(axis=(1, 2)) >= 1)
        values, weights = self._relit(band, numbers), weights[numbers]
        step = math.ceil(self._row / math.ceil(values.size / TILE_VALUES))
        for left in range(0, self._row, step):
            columns = slice(left, left + step)
            cells = np.flatnonzero(self._across[:, columns].any(axis=1))
            used = np.flatnonzero(weights[..., cells].max(axis=(1, 2)) >= 1)
            across = weights[used][..., cells].swapaxes(0, 1) @ self._across[cells, columns]
            shares = _interpolated(across.astype(np.uint8), depths - int(depths[0]))
            tile = values[used, :, columns].reshape(shares.shape)
            mean = huber_mean(tile, shares, self._noise)
            self._result[band.start : band.stop, columns] = mean.reshape(len(band), -1)

    def result(self) -> Array:
        """Return the finished plane, clipped to the range of the values that were read."""
        limits = np.min(self._extremes), np.max(self._extremes)
        return self._result.clip(*limits).reshape(self._shape)

    def _relit(self, band: range, numbers: Integers) -> Array:
        """Return (frames, rows, values): the band of these frames, in the chosen lighting."""
        part = self._clip.layout.rows(self._number, band.start, band.stop)
        values = self._clip.values(part, numbers).reshape(len(numbers), len(band), self._row)
        self._extremes += [values.min(), values.max()]
        for rows, number in zip(values, numbers.tolist(), strict=True):
            if values.dtype != np.uint8:
                factor = float(self._factors[number])
                cv2.addWeighted(rows, factor, rows, 0, self._black * (1 - factor), dst=rows)
            elif (table := self._tables[number]) is not None:
                cv2.LUT(rows, table, dst=rows)
        return values


def _interpolated(rows: Array, depths: Floats) -> Array:
    """Interpolate (rows of cells, frames, columns) weights to (frames, depths × columns)."""
    between = np.empty((rows.shape[1], len(depths), rows.shape[2]), np.uint8)
    for number, depth in enumerate(depths.tolist()):
        above, below, share = math.floor(depth), math.ceil(depth), depth % 1
        cv2.addWeighted(rows[above], 1 - share, rows[below], share, 0, dst=between[:, number])
    return between.reshape(len(between), -1)


def _tables(factors: Floats, black: float) -> list[Array | None]:
    """Return each factor's lookup table for an 8-bit plane, or None where it changes no value."""
    values = np.arange(256)
    scale = levels_per_value(black)
    tables = relit_levels((values - black) * scale, factors[:, None]) / scale + black
    return [table if (table != values).any() else None for table in cast(tables, np.uint8)]


def _positions(cells: int, pixels: int) -> Floats:
    """Return where each pixel lies, counted in cells from the first cell's centre to the last's.

    In steps of 1/256, so that whole weights interpolate exactly, however a product is summed.
    """
    positions = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    return np.rint(256 * positions) / 256
