"""Define what every segmenter takes and gives."""

from dataclasses import dataclass
from typing import Literal, Protocol, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Picture
from bgmodel.core.frames import grey
from bgmodel.foreground.model import Comparison

Polarity = Literal["darker", "brighter"]


@dataclass(frozen=True)
class Segmentation:
    """A segmentation holds one frame's objects, and all that has changed in it."""

    mask: ByteMask  # (H, W) uint8: 255 for an object
    changed: ByteMask  # the same for cells, and also for objects' shadows and for ghosts
    expected: Picture  # the background that the frame was compared with, in levels
    luma: Floats  # of the frame, on the cells

    @classmethod
    def empty(cls, expected: Picture) -> Self:
        nothing = np.zeros(expected.shape[:2], np.uint8)
        return cls(nothing, nothing[::2, ::2], expected, nothing[::2, ::2].astype(np.float32))

    @property
    def is_empty(self) -> bool:
        return not (self.changed.any() or cv2.hasNonZero(self.mask))


class Segmenter(Protocol):
    """A segmenter classifies the pixels of one comparison."""

    def segment(self, comparison: Comparison) -> Segmentation: ...


def of_polarity(
    mask: ByteMask, frame: Picture, expected: Picture, polarity: Polarity | None
) -> Array:
    """Keep only the mask's pixels that are darker, or brighter, than the background."""
    if polarity is None:
        return mask
    return mask * ((grey(frame) < grey(expected)) == (polarity == "darker"))
