"""The little of a mask that events and timelines need."""

from dataclasses import dataclass
from typing import Self

import cv2

from ..foreground.results import Foreground

Corners = tuple[int, int, int, int]  # left, top, right and bottom


@dataclass(frozen=True, slots=True)
class Presence:
    index: int
    time: float | None
    share: float  # of the frame's pixels that are foreground
    corners: Corners  # of the box around them

    @classmethod
    def of(cls, result: Foreground) -> Self:
        left, top, width, height = cv2.boundingRect(result.mask)
        area = cv2.countNonZero(result.mask) if width else 0
        corners = left, top, left + width, top + height
        return cls(result.index, result.time, area / result.mask.size, corners)
