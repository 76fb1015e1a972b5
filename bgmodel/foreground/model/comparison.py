"""A frame beside its background, in the form in which the two are compared."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import cv2
import numpy as np

from ..background.subspace import as_planes, each, unless_slight
from ..core.arrays import Array
from ..frames import halved
from ..geometry import View

MOST_CELLS = 600_000  # 2×2 pixels each up to 1080p, and larger beyond
TO_YCRCB = np.array(
    [[0.299, 0.587, 0.114], [0.5, -0.419, -0.081], [-0.169, -0.331, 0.5]], np.float32
)
SMOOTHING = np.array([0.15, 0.7, 0.15], np.float32)  # of the residual, against noise
RIM = 2  # cells along the edges of a moved frame, and of the scene in it, that are left out

Box = tuple[slice, slice]


@dataclass(frozen=True)
class Comparison:
    """Statistics are taken on cells of a few pixels; only outlines need the pictures themselves.

    Planes are luma, or luma and chroma: chroma has less noise, and shadows hardly change it.
    """

    frame: Array  # in levels
    expected: Array
    scale: int  # pixels on a cell's side
    frame_planes: Array  # (C, rows, columns) float32
    expected_planes: Array
    residual: Array  # frame less expected
    distance: Array  # its magnitude

    @classmethod
    def of(
        cls, frame: Array, expected: Array, scale: int, expected_planes: Array | None = None
    ) -> Self:
        first = planes_of(frame, scale)
        second = planes_of(expected, scale) if expected_planes is None else expected_planes
        residual = each(cv2.sepFilter2D, first - second, -1, SMOOTHING, SMOOTHING)
        return cls(frame, expected, scale, first, second, residual, np.abs(residual))

    @property
    def size(self) -> tuple[int, int]:
        """Columns and rows of cells."""
        return self.residual.shape[2], self.residual.shape[1]

    def pixels(self, cells: Box) -> Box:
        rows, columns = (slice(part.start * self.scale, part.stop * self.scale) for part in cells)
        return rows, columns

    def enlarged(self, cells: Array, like: Array) -> Array:
        """A map of cells at full resolution. The picture `like` may end within the last cells."""
        large = cv2.resize(cells, None, fx=self.scale, fy=self.scale)
        return large[: like.shape[0], : like.shape[1]]


def cell_side(picture: Array, most_cells: int = MOST_CELLS) -> int:
    """In pixels: a power of two."""
    scale = 2
    while picture.shape[0] * picture.shape[1] > most_cells * scale**2:
        scale *= 2
    return scale


def planes_of(picture: Array, scale: int) -> Array:
    """The picture's luma, and its chroma if it has any, averaged into cells."""
    below, beside = -picture.shape[0] % scale, -picture.shape[1] % scale
    if below or beside:
        picture = cv2.copyMakeBorder(picture, 0, below, 0, beside, cv2.BORDER_REPLICATE)
    for _ in range(scale.bit_length() - 1):
        picture = halved(picture)
    planes = as_planes(picture)
    return planes if len(planes) == 1 else (TO_YCRCB @ planes.reshape(3, -1)).reshape(planes.shape)


def known_cells(view: View | None, size: tuple[int, int]) -> Array | None:
    """1 where a moved frame can be judged. Its rim cannot: many cameras leave a border there."""
    if (far := unless_slight(view)) is None:
        return view and view.known(size)
    kernel = np.ones((2 * RIM + 1, 2 * RIM + 1), np.uint8)
    return cv2.erode(far.known(size), kernel, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))


def largest_difference(first: Array, second: Array) -> Array:
    """Over the channels of two pictures."""
    difference = cv2.absdiff(first, second)
    return difference if difference.ndim == 2 else reduce(cv2.max, cv2.split(difference))
