"""Show all frames of a deep input on one scale, so that they do not flicker."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from bgmodel.core.arrays import Array, cast, sensor_white, white

from .levels import PEDESTAL_RATIO

# tuned; share of the usual scale, within which a picture is stretched to be seen
FLAT_RANGE_SHARE = 0.2


@dataclass(frozen=True)
class Display:
    """A display scale has the values that are shown as black and as white."""

    black: float
    white: float

    @classmethod
    def of(cls, *pictures: Array) -> Self:
        """Return the scale for footage like these pictures.

        Unused top bits do not leave it dark.
        """
        extremes = np.array([f(each) for each in pictures for f in (np.nanmin, np.nanmax)])
        low, high = float(extremes.min()), float(extremes.max())
        if low < 0:
            return cls(low, high if high > low else low + 1)
        if extremes.dtype == np.uint16:
            return cls(0, sensor_white(high))
        return cls(0, white(extremes))

    @classmethod
    def for_viewing(cls, *pictures: Array) -> Self:
        """Return the scale that `of` gives, stretched if it leaves the pictures flat.

        Thermal pictures are often flat.
        """
        usual = cls.of(*pictures)
        low, high = (float(f([f(each) for each in pictures])) for f in (np.nanmin, np.nanmax))
        if pictures[0].dtype == np.uint8 or not 0 < high - low < FLAT_RANGE_SHARE * (
            usual.white - usual.black
        ):
            return usual
        black = low - (high - low) / 8 if low > PEDESTAL_RATIO * high else usual.black
        return cls(black, high + (high - low) / 4)  # with room for warmer things

    def apply(self, picture: Array, dtype: DTypeLike = np.uint8) -> Array:
        """Return the picture in 8 or 16 bits.

        Values beyond the scale saturate, and NaN is black.
        """
        if picture.dtype == dtype:
            return picture
        gain = white(np.ones(1, dtype)) / (self.white - self.black)
        return cast(np.nan_to_num((picture - np.float64(self.black)) * gain), dtype)
