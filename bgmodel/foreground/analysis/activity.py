"""Map where objects were: the share of the frames in which each pixel is foreground."""

from contextlib import closing
from dataclasses import dataclass
from typing import Self, Unpack

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Mask, Picture, Size, Window, to_rgb
from bgmodel.core.frames import Display, grey, resized, size_of
from bgmodel.core.monitor import Progress
from bgmodel.core.morphology import window_around
from bgmodel.core.options import MaskOptions, spelled_out
from bgmodel.foreground.results import Foreground
from bgmodel.foreground.roi import RoiLike
from bgmodel.foreground.subtraction import subtract
from bgmodel.io.sources import Footage, PictureLike

LEGEND_WIDTH = 240  # pixels that the legend needs
TICKS = (0, 0.25, 0.5, 0.75, 1)  # along the scale
# the place on the scale from which the colour has this opacity
FULL_OPACITY_FROM, FULL_OPACITY = 0.2, 0.85
PAPER, INK = (255, 255, 255), (30, 30, 30)


@dataclass(frozen=True)
class AlignedMask:
    """This is one frame's mask, warped to the background's position and cut to its bounds."""

    size: Size
    box: Window
    marked: Mask  # bool, within that box
    seen: ByteMask | None  # (H, W) uint8: 1 where a frame from a moved camera reaches

    @classmethod
    def of(cls, result: Foreground) -> Self:
        mask, seen = result.mask, None
        if view := result._context.view:
            seen = view.covered()
            mask = view.warp_to_scene(mask, interpolation=cv2.INTER_NEAREST) * seen
        box = window_around(mask, 0)
        return cls(size_of(mask), box, mask[box] > 0, seen)


class Activity:
    """This counts how often each pixel is foreground, among the frames that show it."""

    def __init__(self, size: Size) -> None:
        self._marked, self._seen = np.zeros((2, size[1], size[0]), np.uint32)
        self._whole_frames = 0

    def add(self, footprint: AlignedMask) -> None:
        self._marked[footprint.box] += footprint.marked
        if footprint.seen is None:
            self._whole_frames += 1
        else:
            self._seen += footprint.seen

    def shares(self) -> Floats:
        """Return (H, W) float32: the share of the frames in which each pixel was foreground."""
        return (self._marked / np.maximum(self._seen + self._whole_frames, 1)).astype(np.float32)


@spelled_out("masks")
def activity(
    footage: Footage,
    *,
    background: PictureLike | None = None,
    roi: RoiLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Floats:
    """Return the share of the frames in which each pixel is foreground.

    Args:
        footage: Anything that `subtract` takes. So are `background`, `roi` and `progress`.

    Returns:
        An (H, W) float32 array from 0 to 1. If the camera moves, it lies as the background does,
        and only the frames that show a pixel count for it.
    """
    results = subtract(footage, background=background, roi=roi, progress=progress, **options)
    with closing(results):
        first = AlignedMask.of(next(results))
        counts = Activity(first.size)
        counts.add(first)
        for result in results:
            counts.add(AlignedMask.of(result))
    return counts.shares()


def heat_map(shares: Floats, scene: Picture) -> Array:
    """Draw the shares over the scene, in 8-bit RGB with a legend.

    The scale is a square root, so that paths show beside a resting place.
    """
    most = float(shares.max())
    heat = np.sqrt(shares / (most or 1))
    scene = resized(grey(Display.for_viewing(scene).apply(scene)), size_of(shares))
    opacity = (FULL_OPACITY * np.minimum(heat / FULL_OPACITY_FROM, 1)).astype(np.float32)
    picture = cv2.blendLinear(_coloured(heat), to_rgb(scene), opacity, 1 - opacity)
    margin = max(0, LEGEND_WIDTH - picture.shape[1])
    picture = cv2.copyMakeBorder(picture, 0, 0, 0, margin, cv2.BORDER_CONSTANT, value=PAPER)
    return np.vstack([picture, _legend(picture.shape[1], most)])


def _coloured(heat: Floats) -> Array:
    levels = (255 * heat).round().astype(np.uint8)
    return cv2.cvtColor(cv2.applyColorMap(levels, cv2.COLORMAP_PLASMA), cv2.COLOR_BGR2RGB)


def _legend(width: int, most: float) -> Array:
    """Draw the colour scale, whose top stands for the share `most`."""
    line = max(12, width // 45)  # the height of a line of text
    legend = np.full((4 * line, width, 3), PAPER, np.uint8)

    def write(text: str, row: float, along: float) -> None:
        font, scale, weight = cv2.FONT_HERSHEY_SIMPLEX, line / 32, max(1, line // 18)
        (length, _), _ = cv2.getTextSize(text, font, scale, weight)
        centred = line + along * (width - 2 * line) - length / 2
        origin = int(np.clip(centred, 2, width - length - 2)), int(row * line)
        cv2.putText(legend, text, origin, font, scale, INK, weight, cv2.LINE_AA)

    write("Share of the frames with an object" if most else "No objects were found", 1.2, 0.5)
    if most:
        ramp = np.linspace(0, 1, width - 2 * line)[None]
        legend[int(1.6 * line) : int(2.4 * line), line:-line] = _coloured(ramp)
        for tick in TICKS:
            write(f"{float(f'{100 * most * tick**2:.2g}'):g}%", 3.5, tick)
    return legend
