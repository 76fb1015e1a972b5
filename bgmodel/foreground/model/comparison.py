"""Hold a frame beside its background, in the form in which the two are compared.

A cell is a square of 2×2 pixels, or more if the frame or its objects are large. A block is 2×2
cells. Planes are (C, rows, columns) float32 on cells, in levels: luma, and two of chroma if the
footage has colour.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, ByteMask, Floats, Picture, Size, Window
from bgmodel.core.lazy import lazy
from bgmodel.foreground.scene import as_planes

from .observation import Observation, on_cells

MOST_CELLS = 600_000  # 2×2 pixels each up to 1080p, and larger beyond
TO_YCRCB = np.array(
    [[0.299, 0.587, 0.114], [0.5, -0.419, -0.081], [-0.169, -0.331, 0.5]], np.float32
)


@dataclass(frozen=True, eq=False)
class Expectation:
    """This is the model as one frame sees it. It serves the next, until light or view change."""

    picture: Picture  # in levels
    scale: int  # pixels on a cell's side
    statistics: Floats | None  # (rows, columns, STATISTICS) on blocks, if any have been gathered
    known: ByteMask | None  # (rows, columns) uint8: 0 in cells that the model does not reach
    view: View | None  # if the camera has moved
    thumbnail: Floats  # of that frame, on which the model was fitted

    @lazy
    def planes(self) -> Array:
        return planes_of(self.picture, self.scale)

    @lazy
    def bounds(self) -> tuple[Floats, Floats]:
        """Return the least and the most luma in each cell and its neighbours."""
        square = np.ones((3, 3), np.uint8)
        return cv2.erode(self.planes[0], square), cv2.dilate(self.planes[0], square)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Decisions are taken on cells. Only outlines need the full pictures."""

    observation: Observation
    expected: Expectation

    @property
    def frame(self) -> Picture:
        """Return the whole frame in levels, which the offline stages avoid making."""
        return self.observation.levelled

    @lazy
    def planes(self) -> Array:
        """Return the frame's planes.

        Where the model does not reach, they equal the expected ones.
        """
        planes = _luma_and_chroma(self.observation.reduced(self.expected.scale))
        if (known := self.expected.known) is not None:
            np.copyto(planes, self.expected.planes, where=known == 0)
        return planes

    @lazy
    def residual(self) -> Floats:
        """Return the frame's planes less the expected ones."""
        return self.planes - self.expected.planes

    @property
    def size(self) -> Size:
        return cells_in(self.expected.picture, self.expected.scale)

    def pixels(self, cells: Window) -> Window:
        """Return the window of pixels that these cells cover."""
        scale = self.expected.scale
        rows, columns = (slice(part.start * scale, part.stop * scale) for part in cells)
        return rows, columns

    def enlarged(self, cells: Array, like: Array) -> Array:
        """Enlarge a map of cells to full resolution, in the shape of the picture `like`."""
        large = cv2.resize(cells, None, fx=self.expected.scale, fy=self.expected.scale)
        return large[: like.shape[0], : like.shape[1]]


def cells_in(picture: Picture, scale: int) -> Size:
    """Return the columns and rows of cells that cover a picture."""
    return -(-picture.shape[1] // scale), -(-picture.shape[0] // scale)


def cell_side(picture: Picture, most_cells: int = MOST_CELLS) -> int:
    """Return the smallest side in pixels, a power of two, that gives at most so many cells."""
    scale = 2
    while picture.shape[0] * picture.shape[1] > most_cells * scale**2:
        scale *= 2
    return scale


def planes_of(picture: Picture, scale: int) -> Array:
    """Return a picture's luma and chroma, averaged over cells of this side."""
    return _luma_and_chroma(on_cells(picture, scale))


def _luma_and_chroma(picture: Picture) -> Array:
    planes = as_planes(picture)
    return planes if len(planes) == 1 else (TO_YCRCB @ planes.reshape(3, -1)).reshape(planes.shape)


def magnitude(chroma: Floats) -> Floats:
    """Return the length of two chroma planes. OpenCV's own rounds by their place in memory."""
    return np.sqrt(np.square(chroma[0]) + np.square(chroma[1]))
