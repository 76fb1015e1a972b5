"""Summarise a mask in the little that events and timelines need."""

from dataclasses import dataclass, field, replace
from typing import Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask
from bgmodel.core.frames import resized, size_of
from bgmodel.core.morphology import square
from bgmodel.foreground.results import Foreground

Corners = tuple[int, int, int, int]  # left, top, right and bottom
MOST_CELLS = 160  # along the longer side of a mask
SMALLEST_CELL_SIDE = 2  # pixels
MOST_BINS = 400  # at most


@dataclass(frozen=True, slots=True)
class MaskSummary:
    """This says how much foreground one frame has, and roughly where."""

    index: int
    time: float | None
    share: float  # of the frame's pixels that are foreground
    corners: Corners  # of the box around them
    cells: Mask | None = None  # bool: which square cells hold any foreground; None if none does
    cell_side: int = 1  # pixels
    brightness: Array | None = None  # uint8: the frame's grey level in each cell
    aligned: bool = False  # whether the camera's motion was allowed for

    @classmethod
    def of(cls, result: Foreground) -> Self:
        mask = result.mask
        left, top, width, height = cv2.boundingRect(mask)
        corners = left, top, left + width, top + height
        if not width:
            return cls(result.index, result.time, 0, corners, aligned=result.aligned)
        side = max(SMALLEST_CELL_SIDE, -(-max(mask.shape) // MOST_CELLS))
        cells = np.zeros([-(-length // side) for length in mask.shape], bool)
        row, column = top // side, left // side
        pixels = np.s_[
            row * side : _up_to(top + height, side), column * side : _up_to(left + width, side)
        ]
        part = mask[pixels]
        found = cv2.dilate(part, square(side), anchor=(0, 0))[::side, ::side]
        box = np.s_[row : row + found.shape[0], column : column + found.shape[1]]
        cells[box] = found
        brightness = cv2.convertScaleAbs(resized(result._context.luma, size_of(cells)))
        share = cv2.countNonZero(part) / mask.size
        return cls(
            result.index, result.time, share, corners, cells, side, brightness, result.aligned
        )

    def without(self, excluded: Mask) -> Self:
        """Return the summary of what lies outside these cells."""
        if self.cells is None or not (self.cells & excluded).any():
            return self
        cells = self.cells & ~excluded
        if not cells.any():
            return replace(self, share=0, cells=None)
        left, top, width, height = (n * self.cell_side for n in cv2.boundingRect(cells.view("u1")))
        old = self.corners
        corners = (
            max(left, old[0]),
            max(top, old[1]),
            min(left + width, old[2]),
            min(top + height, old[3]),
        )
        share = self.share * np.count_nonzero(cells) / np.count_nonzero(self.cells)
        return replace(self, share=float(share), corners=corners, cells=cells)


def _up_to(length: int, side: int) -> int:
    """Round up to whole cells."""
    return -(-length // side) * side


@dataclass
class Timeline:
    """A timeline keeps the largest share of foreground in each of a bounded number of bins."""

    peaks: list[float] = field(default_factory=list)  # the largest share in each bin
    step: int = 1  # frames in a bin
    first: MaskSummary | None = None
    last: MaskSummary | None = None
    active: int = 0  # frames with any foreground

    def add(self, frame: MaskSummary) -> None:
        self.first, self.last = self.first or frame, frame
        self.active += frame.share > 0
        while (place := (frame.index - self.first.index) // self.step) >= MOST_BINS:
            self.peaks = [max(self.peaks[n : n + 2]) for n in range(0, len(self.peaks), 2)]
            self.step *= 2
        self.peaks += [0] * (place + 1 - len(self.peaks))
        self.peaks[place] = max(self.peaks[place], frame.share)
