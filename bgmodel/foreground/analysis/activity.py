"""Where things were: the share of the frames in which each pixel is foreground."""

from contextlib import closing
from dataclasses import dataclass
from typing import Self, Unpack

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Size, Window
from bgmodel.core.frames import size_of
from bgmodel.core.monitor import Progress
from bgmodel.core.morphology import window_around
from bgmodel.core.options import MaskOptions, spelled_out
from bgmodel.foreground.results import Foreground
from bgmodel.foreground.roi import RoiLike
from bgmodel.foreground.subtraction import subtract
from bgmodel.io.sources import Footage, PictureLike


@dataclass(frozen=True)
class Footprint:
    """One mask, in the background's position."""

    size: Size
    box: Window
    marked: Array  # bool, within that box
    seen: Array | None  # (H, W) uint8: 1 where a frame from a moved camera reaches

    @classmethod
    def of(cls, result: Foreground) -> Self:
        mask, seen = result.mask, None
        if view := result._context.view:
            seen = view.covered()
            mask = view.steady(mask, interpolation=cv2.INTER_NEAREST) * seen
        box = window_around(mask, 0)
        return cls(size_of(mask), box, mask[box] > 0, seen)


class Activity:
    """Counts footprints. A pixel's share is of the frames that show it."""

    def __init__(self, size: Size) -> None:
        self._marked, self._seen = np.zeros((2, size[1], size[0]), np.uint32)
        self._whole_frames = 0

    def add(self, footprint: Footprint) -> None:
        self._marked[footprint.box] += footprint.marked
        if footprint.seen is None:
            self._whole_frames += 1
        else:
            self._seen += footprint.seen

    def shares(self) -> Array:
        return (self._marked / np.maximum(self._seen + self._whole_frames, 1)).astype(np.float32)


@spelled_out("masks")
def activity(
    footage: Footage,
    *,
    background: PictureLike | None = None,
    roi: RoiLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Array:
    """(H, W) float32: the share of the frames in which each pixel is foreground.

    The arguments are those of `subtract`. If the camera moves, the result lies as the background
    does, and only the frames that show a pixel count for it.
    """
    results = subtract(footage, background=background, roi=roi, progress=progress, **options)
    with closing(results):
        first = Footprint.of(next(results))
        counts = Activity(first.size)
        counts.add(first)
        for result in results:
            counts.add(Footprint.of(result))
    return counts.shares()
