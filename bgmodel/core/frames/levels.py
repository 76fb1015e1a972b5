"""Measure inputs of any depth on one scale of grey levels."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from bgmodel.core.arrays import Array

PEDESTAL_RATIO = 0.5  # tuned; darkest over brightest value, from which 0 is not taken to be black
# cells whose changes are averaged, and the quantile of those that is noise
NOISE_RUN_CELLS, NOISE_QUANTILE = 32, 0.02


@dataclass(frozen=True)
class Levels:
    """This maps an input's values to grey levels of 0 to 255, in which all thresholds are set.

    Only 8-bit data is known to fill its type, so any other is measured.
    """

    black: float = 0
    step: float = 1

    @classmethod
    def of(cls, cells: Array, dtype: DTypeLike) -> Self:
        """Measure the scale on the thumbnails of frames whose planes have this type."""
        if dtype == np.uint8:
            return cls()
        low, high = float(cells.min()), float(cells.max())
        step = (high - min(low, 0)) / 255 or 1
        if low > PEDESTAL_RATIO * high > 0 and len(cells) > 1:
            # A thermal camera's picture sits on a pedestal. Stretch it, but not its noise.
            step = min(step, max((high - low) / 255, _noise(cells))) or step
            return cls(high - 255 * step, step)
        return cls(min(low, 0), step)

    def apply(self, values: Array) -> Array:
        """Return the values as grey levels: uint8 if they were that, and otherwise float32."""
        if values.dtype == np.uint8:
            return values
        if self == Levels():
            return values.astype(np.float32)
        return ((values - np.float64(self.black)) / self.step).astype(np.float32)


def _noise(cells: Array) -> float:
    """Return a cell's mean change where and when the scene is calmest.

    Passers-by then do not count.
    """
    changes = np.abs(np.diff(cells.astype(np.float32), axis=0)).ravel()
    runs = (
        changes[: len(changes) // NOISE_RUN_CELLS * NOISE_RUN_CELLS]
        .reshape(-1, NOISE_RUN_CELLS)
        .mean(axis=1)
    )
    return float(np.quantile(runs[runs > 0], NOISE_QUANTILE)) if runs.any() else 0


def levels_per_value(black: float) -> float:
    """Return the grey levels in one value of an 8-bit plane. Video's luma runs from 16 to 235."""
    return 255 / 219 if black == 16 else 1
