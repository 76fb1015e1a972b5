"""Whether two pictures have the same texture. Light scales a texture; an object replaces it."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask

DARK = 8  # levels added before a logarithm, so that noise in black is not texture
FAINT = 1e-4  # variance of log texture that noise alone gives
DISTINCT = 2e-4  # variance of the difference of two textures from which they are unlike


class Textures:
    """The local moments of two (C, rows, columns) pictures' detail, taken on logarithms."""

    def __init__(self, frame: Array, scene: Array) -> None:
        first, second = _detail(frame), _detail(scene)
        self._shared: Array = 2 * cv2.blur(first * second, (3, 3))
        self._power: Array = cv2.blur(first * first + second * second, (3, 3))

    @property
    def alike(self) -> Floats:
        """SSIM's structure term, sharpened: near 1 for one texture. Never 0, even if blank."""
        similarity = np.maximum((self._shared + FAINT / 5) / (self._power + FAINT), 0)
        return np.square(np.square(similarity)) + 1e-4

    @property
    def unlike(self) -> Mask:
        return self._power - self._shared > self._power / 2 + DISTINCT


def _detail(planes: Array) -> Floats:
    logs = np.log(np.maximum(planes.sum(axis=0), 0) + DARK * len(planes))
    return logs - cv2.blur(logs, (3, 3))
