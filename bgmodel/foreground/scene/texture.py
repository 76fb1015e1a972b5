"""Tell whether two pictures have the same texture.

Light scales a texture; an object replaces it.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask

DARK_LEVELS = 8  # tuned; levels added before a logarithm, so that noise in black is not texture
NOISE_VARIANCE = 1e-4  # tuned; variance of log texture that noise alone gives
# tuned; variance of the difference of two textures from which they are unlike
DISTINCT_VARIANCE = 2e-4


class Textures:
    """This holds the local moments of two (C, rows, columns) pictures' detail, on logarithms."""

    def __init__(self, frame: Array, scene: Array) -> None:
        first, second = _detail(frame), _detail(scene)
        self._shared: Array = 2 * cv2.blur(first * second, (3, 3))
        self._power: Array = cv2.blur(first * first + second * second, (3, 3))

    @property
    def alike(self) -> Floats:
        """Return SSIM's structure term, sharpened: near 1 for one texture, and never quite 0."""
        similarity = np.maximum(
            (self._shared + NOISE_VARIANCE / 5) / (self._power + NOISE_VARIANCE), 0
        )
        return np.square(np.square(similarity)) + 1e-4

    @property
    def unlike(self) -> Mask:
        """Return where the two textures clearly differ."""
        return self._power - self._shared > self._power / 2 + DISTINCT_VARIANCE


def _detail(planes: Array) -> Floats:
    logs = np.log(np.maximum(planes.sum(axis=0), 0) + DARK_LEVELS * len(planes))
    return logs - cv2.blur(logs, (3, 3))
