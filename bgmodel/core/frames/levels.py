"""One scale of grey levels for inputs of any depth."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from bgmodel.core.arrays import Array

PEDESTAL = 0.5  # darkest over brightest value, from which 0 is not taken to be black
RUN, CALMEST = 32, 0.02  # cells whose changes are averaged, and the quantile of those that is noise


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
            step = min(step, max((high - low) / 255, _noise(cells))) or step
            return cls(high - 255 * step, step)
        return cls(min(low, 0), step)

    def apply(self, values: Array) -> Array:
        if values.dtype == np.uint8:
            return values
        if self == Levels():
            return values.astype(np.float32)
        return ((values - np.float64(self.black)) / self.step).astype(np.float32)


def _noise(cells: Array) -> float:
    """A cell's mean change where and when the scene is calmest. Passers-by make the rest."""
    changes = np.abs(np.diff(cells.astype(np.float32), axis=0)).ravel()
    runs = changes[: len(changes) // RUN * RUN].reshape(-1, RUN).mean(axis=1)
    return float(np.quantile(runs[runs > 0], CALMEST)) if runs.any() else 0


def levels_per_value(black: float) -> float:
    """In an 8-bit plane with this black. Video's luma runs from 16 to 235."""
    return 255 / 219 if black == 16 else 1
