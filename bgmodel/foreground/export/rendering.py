"""Draw the picture that `--show` asks for."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, cast, to_rgb, white
from bgmodel.core.frames import Display, with_holes
from bgmodel.foreground.results import Foreground
from bgmodel.io.sources import FrameSource

from .erasing import erased
from .matting import matte
from .outputs import Outputs

TINT = (255, 0, 96)  # of the foreground in an overlay
SLACK_SHARE = 0.1  # share of the scale by which values may pass it without a warning


class Renderer:
    """A renderer draws results for one kind of file, all on one scale so that none flickers."""

    def __init__(self, outputs: Outputs, first: Foreground, source: FrameSource) -> None:
        self.saturated = False
        self._show, self._medium = outputs.show, outputs.medium
        self._display = _scale(outputs, first, source)
        self._depth = _depth(outputs, first.frame, source)

    def draw(self, result: Foreground) -> Array:
        keeps_nan = self._medium == "tiff" and self._show in ("erased", "difference", "ratio")
        return with_holes(self._drawn(result), result._context.missing if keeps_nan else None)

    def _drawn(self, result: Foreground) -> Array:
        match self._show:
            case "mask":
                return result.mask
            case "overlay":
                return tinted(to_rgb(self._display.apply(result.frame)), result.mask)
            case "cutout":
                return self._cutout(result)
            case "background":
                return self._stored(result.background)
            case "erased":
                return self._stored(erased(result))
            case "difference":
                return self._difference(result)
            case "ratio":
                return self._ratio(result)

    def _stored(self, picture: Array) -> Array:
        """Convert a picture to the file's depth, and note whether any values were off the scale."""
        if self._medium == "tiff" or picture.dtype == self._depth:
            return picture
        low, high = self._display.black, self._display.white
        slack = SLACK_SHARE * (high - low)
        self.saturated |= bool(picture.min() < low - slack or picture.max() > high + slack)
        return self._display.apply(picture, self._depth)

    def _cutout(self, result: Foreground) -> Array:
        """Draw the objects with a soft alpha, or else over black.

        A stack keeps the frame's own values.
        """
        if self._medium == "tiff":
            inside = result.mask[..., None] if result.frame.ndim == 3 else result.mask
            return np.where(inside, result.frame, result.frame.dtype.type(0))
        cutout, opaque = matte(result), np.iinfo(self._depth).max
        self._stored(result.frame)  # which notes any values that are off the scale
        colours = to_rgb(self._display.apply(cutout.colours, self._depth))
        alpha = (cutout.alpha * opaque + 0.5).astype(self._depth)
        if self._medium == "video":
            return cv2.multiply(colours, to_rgb(alpha), scale=1 / opaque)
        return np.dstack([colours, alpha])

    def _difference(self, result: Foreground) -> Array:
        """Return the frame less the background: signed for TIFF, and otherwise about mid-grey."""
        stored = result.frame.dtype
        signed = stored if stored.kind == "f" else np.dtype(f"i{min(2 * stored.itemsize, 8)}")
        difference = np.subtract(result.frame, result.background, dtype=signed)
        if self._medium == "tiff":  # ImageJ would take colours of 16 bits for unsigned
            is_misread = difference.ndim == 3 and difference.dtype == np.int16
            return difference.astype(np.float32) if is_misread else difference
        top, display = np.iinfo(self._depth).max, self._display
        gain = 1 if result.frame.dtype == self._depth else top / (display.white - display.black)
        return cast(difference * np.float32(gain) + (top + 1) // 2, self._depth)

    def _ratio(self, result: Foreground) -> Array:
        """Return the frame divided by the background.

        Except for TIFF, it is scaled so that 1 is mid-grey.
        """
        ratio = np.ones(result.frame.shape, np.float32)
        np.divide(result.frame, result.background, ratio, where=result.background != 0)
        if self._medium == "tiff":
            return ratio
        return cast(ratio * ((np.iinfo(self._depth).max + 1) // 2), self._depth)


def _scale(outputs: Outputs, first: Foreground, source: FrameSource) -> Display:
    """Return the values that are black and white. Sensor data is scaled to the scene's range."""
    if source.appearance.full_scale or first.frame.dtype == np.uint8:
        return Display(0, white(first.frame))
    levels = first._context.levels  # whose top is the brightest that any sampled frame gets
    brightest = cast(np.array([levels.black + 255 * levels.step]), first.frame.dtype)
    is_viewed = outputs.medium in ("video", "video with alpha") or outputs.show == "overlay"
    scale = Display.for_viewing if is_viewed else Display.of
    return scale(first.background, first.frame, brightest)


def _depth(outputs: Outputs, frame: Array, source: FrameSource) -> type[np.uint8 | np.uint16]:
    """Choose 8 or 16 bits for the file.

    Deep video stays deep, unless it must be scaled to be seen.
    """
    is_lossless = outputs.pictures and outputs.pictures.suffix.lower() in (".mkv", ".avi")
    keeps_values = source.appearance.full_scale or (source.is_video and is_lossless)
    is_deep = frame.dtype != np.uint8 and (outputs.medium == "png" or keeps_values)
    return np.uint16 if is_deep else np.uint8


def tinted(picture: Array, mask: ByteMask) -> Array:
    """Return a copy of an 8-bit RGB picture, with its foreground coloured."""
    halfway = np.c_[np.eye(3) / 2, np.divide(TINT, 2)]
    return cv2.copyTo(cv2.transform(picture, halfway), mask, picture.copy())
