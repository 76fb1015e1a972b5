"""Measure how well each frame saw each cell of the canvas, and choose enough frames."""

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import CellMap, Floats, Size

NEEDED_SHARE = 0.05  # tuned; share of a frame's cells at which it must still be needed


def coverage_of(views: list[View], own: Size, grid: Size) -> CellMap:
    """Return how well each frame saw each cell: 0 outside it, and 1 at best."""
    left, top, right, bottom = np.multiply(views[0].box, np.tile(own, 2)) / np.tile(
        views[0].frame_size, 2
    )
    across, down = _profile(own[0], left, right), _profile(own[1], top, bottom)
    weights = np.outer(down, across).astype(np.float32)

    def cover(view: View) -> Floats:
        if not view.moved:
            return weights
        if view.looks_away:
            return np.zeros(grid[::-1], np.float32)
        return view.pixel_map(own, grid).warp(weights, grid, border=cv2.BORDER_CONSTANT)

    return np.stack([cover(view) for view in views])


def _profile(cells: int, start: float, end: float) -> Floats:
    """Return the weights along one axis of a frame whose picture lies between `start` and `end`."""
    centres = np.arange(cells) + 0.5
    depth = np.minimum(centres - start, end - centres)
    return np.clip(depth + 0.5, 0, 1)


def choose(coverage: CellMap, depth: int) -> list[int]:
    """Choose frames that cover most cells `depth` times, as far as they can.

    The frames are spread evenly through time.
    """
    total = np.zeros(coverage.shape[1:], np.float32)
    chosen = []
    for number in scattered(len(coverage)):
        cover = coverage[number]
        if cover[total < depth].sum() > NEEDED_SHARE * cover.sum():
            chosen.append(number)
            total += cover
    return sorted(chosen)


def scattered(count: int) -> list[int]:
    """Return the numbers below `count` in bit-reversed order.

    However few are taken from the start, they are evenly spread.
    """
    return sorted(range(count), key=lambda number: f"{number:032b}"[::-1])
