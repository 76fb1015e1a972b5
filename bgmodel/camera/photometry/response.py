"""Model how a frame's values follow a change of exposure and white balance."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, cast
from bgmodel.core.frames.frame import Layout, Planes
from bgmodel.core.frames.levels import levels_per_value

SHOULDER_EXPONENT = 5  # tuned; the higher, the nearer to white the response stays linear


@dataclass(frozen=True)
class Response:
    """A response says how values follow the exposure.

    They do so in proportion above `black`, but less and less towards any `white`.

    With a `white`, nothing burns out and what was burnt out is not dimmed. The inverse factor
    always undoes a change.
    """

    black: float = 0
    white: float | None = None  # a level of 8-bit frames

    def scaled(self, values: Array, factors: Floats) -> Floats:
        """Return a picture's floating-point values at `factors` times the exposure."""
        above = values - self.black
        if self.white:
            whiteness = np.clip(above / self.white, 0, 1) ** SHOULDER_EXPONENT
            factors = factors / (1 + (factors**SHOULDER_EXPONENT - 1) * whiteness) ** (
                1 / SHOULDER_EXPONENT
            )
        return self.black + factors * above

    def exposed(self, planes: Planes, layout: Layout, factors: Floats) -> list[Array]:
        """Return a frame's planes at another exposure, given one factor or one for each channel."""
        if (coding := layout.yuv) is None:
            return [self._exposed_values(planes[0], factors)]
        luma, *chroma = planes
        small = cv2.merge([cv2.resize(luma, chroma[0].shape[::-1]), *chroma])
        colours = self._exposed_values(cv2.transform(small, coding.matrix), factors)
        factor = np.broadcast_to(factors, 3) @ coding.shares
        luma = self._exposed_values(luma, factor[None], coding.black[0])
        return [luma, *cv2.split(cv2.transform(colours, coding.inverse))[1:]]

    def _exposed_values(self, values: Array, factors: Floats, black: float | None = None) -> Array:
        """Return one plane or picture at `factors` times the exposure, in its own type."""
        black = self.black if black is None else black
        if values.dtype == np.uint8:
            step = levels_per_value(black)
            levels = (np.arange(256)[:, None, None] - black) * step
            return cv2.LUT(values, cast(black + self.scaled(levels, factors) / step, np.uint8))
        if len(factors) == 1:
            return cv2.addWeighted(values, factors[0], values, 0, black * (1 - factors[0]))
        return cv2.transform(values, np.column_stack([np.diag(factors), black * (1 - factors)]))
