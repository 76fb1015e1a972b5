"""Make a rough picture of the whole canvas, which stands in wherever a frame does not reach.

With it every warped frame is a whole picture, so all the methods can use them.
"""

from itertools import product

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.geometry.homographies import Bounds, window
from bgmodel.core.arrays import Array, ByteMask, CellMap, Mask, Size
from bgmodel.core.frames import Frame, Layout, size_of
from bgmodel.core.medians import weighted_median
from bgmodel.core.morphology import square
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip

from .coverage import scattered
from .warping import patch_of

LAYER_COUNT = 9  # frames whose median is taken at each place
TILE_SIDE = 768  # pixels on a side, of which that many layers are held at once


def backdrop_of(
    clip: Clip, views: list[View], coverage: CellMap, layout: Layout
) -> tuple[Frame, Mask]:
    """Return the median of a few frames at each place, and a mask of what any frame covers."""
    planes = [np.zeros(shape, layout.dtype) for shape in layout.shapes]
    seen = np.zeros(layout.shapes[0][:2], bool)
    grid, tiles = (
        size_of(coverage[0]),
        (-(-layout.width // TILE_SIDE), -(-layout.height // TILE_SIDE)),
    )
    # What no frame covers must stay within the footage's range, or a thermal picture would pale.
    blacks = (
        layout.yuv.black if layout.yuv else [0 if layout.dtype == np.uint8 else clip.cells.min()]
    )

    def paint(position: tuple[int, int]) -> None:
        x, y = position
        cells = _scaled((x, y, x + 1, y + 1), tiles, grid)
        needs = _needs(coverage, cells)
        for index, plane in enumerate(planes):
            tile = _scaled(cells, grid, size_of(plane))
            layers = _Layers(plane, tile, blacks[index])
            for number, needed in needs.items():
                box = _scaled(needed, grid, size_of(plane))
                if patch := patch_of(clip, number, views[number], index, size_of(plane), box):
                    layers.add(*patch)
            plane[window(tile)] = layers.median()
            if index == 0:
                seen[window(tile)] = layers.counts > 0

    list(parallel_map(paint, product(range(tiles[0]), range(tiles[1]))))
    return Frame(planes, layout, 0), seen


def _needs(coverage: CellMap, tile: Bounds) -> dict[int, Bounds]:
    """Return the frames that make up a tile of cells, each with the bounds that are needed."""
    where, around = window(tile), square(3)
    counts = np.zeros(coverage[0][where].shape, int)  # of the frames that cover all of a cell
    needs = {}
    for number in scattered(len(coverage)):
        covers = (coverage[number] > 0).view(np.uint8)
        x, y, width, height = cv2.boundingRect(
            cv2.dilate(covers, around)[where] * (counts < LAYER_COUNT)
        )
        if width:
            needs[number] = (tile[0] + x, tile[1] + y, tile[0] + x + width, tile[1] + y + height)
            counts += cv2.erode(covers, around)[where]
    return needs


class _Layers:
    """This collects up to `LAYER_COUNT` values for each pixel of a tile."""

    def __init__(self, plane: Array, tile: Bounds, black: float) -> None:
        self._corner = tile[:2]
        self._values = np.full((LAYER_COUNT, *plane[window(tile)].shape), black, plane.dtype)
        self.counts = np.zeros(self._values.shape[1:3], np.uint8)

    def add(self, box: Bounds, values: Array, covered: ByteMask) -> None:
        where = window(np.subtract(box, self._corner * 2).tolist())
        counts = self.counts[where]
        for depth in range(counts.min(), min(LAYER_COUNT, counts.max() + 1)):
            cv2.copyTo(values, covered & (counts == depth), self._values[depth][where])
        counts += covered & (counts < LAYER_COUNT)

    def median(self) -> Array:
        filled = (np.arange(LAYER_COUNT)[:, None, None] < np.maximum(self.counts, 1)).view(np.uint8)
        return weighted_median(
            self._values, filled[..., None] if self._values.ndim == 4 else filled
        )


def _scaled(box: Bounds, old: Size, new: Size) -> Bounds:
    """Scale bounds from one size to another, so that bounds which touch still do."""
    left, top, right, bottom = (at * new[n % 2] // old[n % 2] for n, at in enumerate(box))
    return left, top, right, bottom
