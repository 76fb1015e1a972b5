"""The picture that is being mended, and the frames that it can be mended from.

Pixels are compared as (H, W, C) float32 grey levels, whatever the footage's depth.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.photometry.gain import channel_factors
from bgmodel.core.arrays import Array, Floats, Mask, Window, cast
from bgmodel.core.frames import Levels, resized
from bgmodel.core.morphology import closed, opened, share

from .interpolation import interpolated
from .visibility import shown_in

EVERYTHING = np.s_[:, :]
GAIN_PIXELS = 100  # along the long side, from which a frame's gain is measured
DARK = 8  # levels added before a ratio, so that noise in black does not count
OTHER_LIGHT = 1.6  # a frame that is so many times as bright or as dark shows too little
SAME = 12  # levels within which two pictures show the same
NOISE = 3  # times a frame's typical difference, within which nothing has changed


@dataclass(frozen=True, eq=False)
class Patch:
    """One frame's pixels in a window of the plate, and which of them may be used."""

    levels: Array
    usable: Mask

    def resized(self, size: tuple[int, int]) -> "Patch":
        return Patch(resized_levels(self.levels, size), share(self.usable, size) > 0.99)


class Plate:
    """The result, with the `hole` that is left to fill and the pixels that frames have `mended`."""

    def __init__(self, picture: Array, mosaic: Mosaic, seen: Mask, hole: Mask) -> None:
        clip = mosaic.clip
        self.picture, self.seen, self.hole = picture.copy(), seen, hole & seen
        self.mended = np.zeros_like(seen)
        self.frames, self.is_video = len(clip), clip.kind != "photos"
        self._mosaic, self._levels = mosaic, Levels.of(clip.cells, clip.layout.dtype)

    @property
    def known(self) -> Mask:
        return self.seen & ~self.hole

    def levels(self, window: Window = EVERYTHING) -> Array:
        return self._in_levels(self.picture[window])

    def reduced(self, size: tuple[int, int]) -> Floats:
        """The levels of the whole picture, at a smaller size."""
        return self._in_levels(self._shrunk(self.picture, size))

    def patches(
        self, number: int, windows: list[Window], unwanted: Mask | None = None
    ) -> list[Patch]:
        """Of one of the kept frames, at the plate's exposure outside of what is `unwanted`."""
        picture, usable, gain = self._frame(number, unwanted)
        return [Patch(self.exposed(picture[window], gain), usable[window]) for window in windows]

    def reduced_frame(self, number: int, size: tuple[int, int]) -> Patch:
        picture, usable, gain = self._frame(number, None)
        return Patch(self.exposed(self._shrunk(picture, size), gain), share(usable, size) > 0.99)

    def _frame(self, number: int, unwanted: Mask | None) -> tuple[Array, Mask, Array]:
        picture = self._mosaic.clip.frame(number).picture()
        shown = shown_in(self._mosaic, number) & self.seen
        gain = self.gain(picture, shown, unwanted)
        is_lit = np.abs(np.log(gain)).max() < np.log(OTHER_LIGHT)
        return picture, shown if is_lit else np.zeros_like(shown), gain

    def _shrunk(self, picture: Array, size: tuple[int, int]) -> Array:
        return resized_levels(picture.astype(self._mosaic.clip.layout.dtype, copy=False), size)

    def gain(self, picture: Array, shown: Mask, unwanted: Mask | None) -> Floats:
        """For each channel, the factor that brings a picture on the canvas to the plate's light."""
        step = max(1, max(shown.shape) // GAIN_PIXELS)
        some = np.s_[::step, ::step]
        common = shown[some] & self.seen[some] & ~self.hole[some]
        if unwanted is not None:
            common &= ~unwanted[some]
        if not common.any():
            return np.ones(1, np.float32)
        own, other = (self._in_levels(each[some])[common] for each in (self.picture, picture))
        return channel_factors(other, own, DARK)

    def exposed(self, picture: Array, gain: Floats) -> Floats:
        return (self._in_levels(picture) + DARK) * gain - DARK

    def paste(self, window: Window, where: Mask, levels: Array) -> None:
        """Put real pixels in."""
        values = levels[where] * np.float64(self._levels.step) + self._levels.black
        np.atleast_3d(self.picture)[window][where] = cast(values, self.picture.dtype)
        self.mended[window] |= where
        self.hole[window] &= ~where

    def cut(self, window: Window, where: Mask) -> None:
        self.hole[window] |= where & self.seen[window]
        self.mended[window] &= ~where

    def _in_levels(self, picture: Array) -> Array:
        return np.atleast_3d(self._levels.apply(picture)).astype(np.float32)


def resized_levels(levels: Array, size: tuple[int, int]) -> Array:
    return np.atleast_3d(resized(levels, size, cv2.INTER_CUBIC))


def fitting(shape: tuple[int, ...], side: float) -> tuple[int, int]:
    """The width and height of a picture of this shape, once its long side is `side`."""
    scale = side / max(shape[:2])
    return max(1, round(shape[1] * scale)), max(1, round(shape[0] * scale))


def distance(first: Array, second: Array, blur: float = 0) -> Floats:
    """(H, W): the largest difference of any channel, averaged over about `blur` pixels."""
    largest = np.maximum.reduce(cv2.split(cv2.absdiff(first, second)))
    return cv2.GaussianBlur(largest, (0, 0), blur) if blur else largest


def changed(frame: Patch, own: Floats, scene: Mask) -> Mask:
    """Where a frame differs from a picture by more than it does in the `scene` around."""
    distances = distance(frame.levels, own, 0.7)
    around = distances[scene & frame.usable]
    limit = (
        max(SAME, NOISE * float(np.median(around[:: 1 + around.size // 10_000])))
        if around.size
        else SAME
    )
    return closed(opened((distances > limit) & frame.usable, 1), 2)


def relit(levels: Array, plate: Floats, common: Mask) -> Floats:
    """A patch with the shading that the plate has around it, in the pixels `common` to both."""
    size = fitting(levels.shape, min(GAIN_PIXELS / 2, max(common.shape) / 4))
    inliers = common & (distance(levels, plate, 1) < 2 * SAME)
    weights = share(inliers, size)
    offsets = resized_levels((plate - levels) * inliers[..., None], size)
    offsets = interpolated(offsets / np.maximum(weights, 1e-6)[..., None], weights > 0.5)
    return levels + np.atleast_3d(cv2.resize(offsets, common.shape[::-1]))
