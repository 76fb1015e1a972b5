"""The picture that `--show` asks for."""

from typing import Literal

import cv2
import numpy as np

from ..core.arrays import Array, cast, to_rgb
from ..frames import Display
from .morphology import box_around, shrunk_mask, square
from .options import Show
from .results import Foreground

TINT = (255, 0, 96)  # of the foreground in an overlay
FEATHER = 0.012  # of the picture's long side, over which a patch fades; covers a shadow's fringe
SLACK = 0.1  # share of the scale by which values may pass it without a warning

Medium = Literal["png", "video", "tiff"]


class Renderer:
    """Draws results for one kind of file, all on the scale of the first so that none flickers."""

    def __init__(self, show: Show, medium: Medium, first: Foreground) -> None:
        self.saturated = False
        scale = Display.for_viewing if medium == "video" or show == "overlay" else Display.of
        self._medium, self._display = medium, scale(first.background, first.frame)
        self._depth = np.uint16 if medium == "png" and first.frame.dtype != np.uint8 else np.uint8
        self._show = show

    def draw(self, result: Foreground) -> Array:
        match self._show:
            case "mask":
                return result.mask
            case "overlay":
                return self._overlay(result)
            case "cutout":
                return self._cutout(result)
            case "background":
                return self._stored(result.background)
            case "erased":
                return self._stored(erased(result))
            case "difference":
                return self._difference(result)

    def _stored(self, picture: Array) -> Array:
        if self._medium == "tiff" or picture.dtype == self._depth:
            return picture
        black, white = self._display.black, self._display.white
        slack = SLACK * (white - black)
        self.saturated |= bool(picture.min() < black - slack or picture.max() > white + slack)
        return self._display.apply(picture, self._depth)

    def _overlay(self, result: Foreground) -> Array:
        picture = to_rgb(self._display.apply(result.frame)).copy()
        inside = result.mask > 0
        picture[inside] = picture[inside] // 2 + np.array(TINT, np.uint8) // 2
        return picture

    def _cutout(self, result: Foreground) -> Array:
        """Black outside the mask, and in a PNG file transparent too."""
        cutout = np.zeros_like(picture := self._stored(result.frame))
        cutout[result.mask > 0] = picture[result.mask > 0]
        if self._medium != "png":
            return cutout if self._medium == "tiff" else to_rgb(cutout)
        opaque = self._depth(np.iinfo(self._depth).max)
        return np.dstack([to_rgb(cutout), (result.mask > 0) * opaque])

    def _difference(self, result: Foreground) -> Array:
        """Signed in a TIFF file, and about mid-grey in the others."""
        stored = result.frame.dtype
        signed = stored if stored.kind == "f" else np.dtype(f"i{min(2 * stored.itemsize, 8)}")
        difference = np.subtract(result.frame, result.background, dtype=signed)
        if self._medium == "tiff":  # ImageJ would take colours of 16 bits for unsigned
            is_misread = difference.ndim == 3 and difference.dtype == np.int16
            return difference.astype(np.float32) if is_misread else difference
        white, display = np.iinfo(self._depth).max, self._display
        gain = 1 if result.frame.dtype == self._depth else white / (display.white - display.black)
        return cast(difference * np.float32(gain) + (white + 1) // 2, self._depth)


def erased(result: Foreground) -> Array:
    """The frame, with its background in place of its objects and their shadows."""
    height, width = result.mask.shape
    changed: Array = result._changed | shrunk_mask(result.mask, result._changed.shape[::-1])
    if not changed.any():
        return result.frame
    reach = max(2, round(FEATHER * max(changed.shape)))
    faded = cv2.blur(cv2.dilate(changed, square(4 * reach + 1)), (2 * reach + 1,) * 2)
    opacity = cv2.resize(faded, (width, height))
    box, picture = box_around(opacity, 0), result.frame.copy()
    share = opacity[box] / np.float32(255)
    share = share[..., None] if picture.ndim == 3 else share
    picture[box] = cast(picture[box] * (1 - share) + result.background[box] * share, picture.dtype)
    return picture
