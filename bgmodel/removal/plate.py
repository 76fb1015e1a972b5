"""Hold the picture that is being repaired, and the frames that it can be repaired from.

Pixels are compared as (H, W, C) float32 grey levels, whatever the footage's depth.
"""

from typing import NamedTuple

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.photometry.gain import channel_factors
from bgmodel.core.arrays import Array, Floats, Mask, Window, cast
from bgmodel.core.frames import Levels, largest_difference, resized
from bgmodel.core.morphology import covered_share

from .interpolation import interpolated
from .visibility import shown_in

GAIN_PIXELS = 100  # along the long side, from which a frame's gain is measured
DARK_LEVELS = 8  # tuned; levels added before a ratio, so that noise in black does not count
# tuned; a frame that is so many times as bright or as dark shows too little
OTHER_LIGHT_RATIO = 1.6
SAME_LEVELS = 12  # tuned; levels within which two pictures show the same


class Patch(NamedTuple):
    """A patch has one frame's pixels in a window of the plate, and which of them may be used."""

    levels: Array
    usable: Mask


class Plate:
    """The plate is the result while it is being repaired.

    It has the `hole` that is left to fill, and the pixels that are `repaired`.
    """

    def __init__(self, picture: Array, mosaic: Mosaic, seen: Mask, hole: Mask) -> None:
        clip = mosaic.clip
        self.picture, self.seen, self.hole = picture.copy(), seen, hole & seen
        self.repaired = np.zeros_like(seen)
        self._mosaic, self._levels = mosaic, Levels.of(clip.cells, clip.layout.dtype)

    @property
    def known(self) -> Mask:
        return self.seen & ~self.hole

    def levels(self, window: Window) -> Array:
        """Return a window of the plate in grey levels."""
        return self._in_levels(self.picture[window])

    def patch(self, number: int, window: Window, unwanted: Mask) -> Patch:
        """Return a window of a kept frame, at the plate's exposure outside of what is unwanted."""
        picture = self._mosaic.clip.frame(number).picture()
        shown = shown_in(self._mosaic, number) & self.seen
        gain = self.gain(picture, shown, unwanted)
        is_lit = np.abs(np.log(gain)).max() < np.log(OTHER_LIGHT_RATIO)
        return Patch(self.exposed(picture[window], gain), shown[window] & is_lit)

    def gain(self, picture: Array, shown: Mask, unwanted: Mask) -> Floats:
        """Return each channel's factor that brings a picture to the plate's light.

        The picture lies on the canvas.
        """
        step = max(1, max(shown.shape) // GAIN_PIXELS)
        some = np.s_[::step, ::step]
        common = shown[some] & self.seen[some] & ~self.hole[some] & ~unwanted[some]
        if not common.any():
            return np.ones(1, np.float32)
        own, other = (self._in_levels(each[some])[common] for each in (self.picture, picture))
        return channel_factors(other, own, DARK_LEVELS)

    def exposed(self, picture: Array, gain: Floats) -> Floats:
        """Return a picture in grey levels, multiplied by a gain."""
        return (self._in_levels(picture) + DARK_LEVELS) * gain - DARK_LEVELS

    def paste(self, window: Window, where: Mask, levels: Array) -> None:
        """Put real pixels, given in grey levels, into a part of a window."""
        values = levels[where] * np.float64(self._levels.step) + self._levels.black
        np.atleast_3d(self.picture)[window][where] = cast(values, self.picture.dtype)
        self.repaired[window] |= where
        self.hole[window] &= ~where

    def cut(self, window: Window, where: Mask) -> None:
        """Make a part of a window a hole."""
        self.hole[window] |= where & self.seen[window]
        self.repaired[window] &= ~where

    def _in_levels(self, picture: Array) -> Array:
        return np.atleast_3d(self._levels.apply(picture)).astype(np.float32)


def resized_levels(levels: Array, size: tuple[int, int]) -> Array:
    return np.atleast_3d(resized(levels, size, cv2.INTER_CUBIC))


def fitting(shape: tuple[int, ...], side: float) -> tuple[int, int]:
    """Return the width and height of a picture of this shape, once its long side is `side`."""
    scale = side / max(shape[:2])
    return max(1, round(shape[1] * scale)), max(1, round(shape[0] * scale))


def distance(first: Array, second: Array, blur: float) -> Floats:
    """Return the largest difference of any channel, averaged over about `blur` pixels."""
    return cv2.GaussianBlur(largest_difference(first, second), (0, 0), blur)


def relit(levels: Array, plate: Floats, common: Mask) -> Floats:
    """Give a patch the shading that the plate has around it, in the pixels `common` to both."""
    size = fitting(levels.shape, min(GAIN_PIXELS / 2, max(common.shape) / 4))
    inliers = common & (distance(levels, plate, 1) < 2 * SAME_LEVELS)
    weights = covered_share(inliers, size)
    offsets = resized_levels((plate - levels) * inliers[..., None], size)
    offsets = interpolated(offsets / np.maximum(weights, 1e-6)[..., None], weights > 0.5)
    return levels + np.atleast_3d(cv2.resize(offsets, common.shape[::-1]))
