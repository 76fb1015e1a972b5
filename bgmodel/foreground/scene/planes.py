"""Small copies of pictures, as float32 planes of shape (channels, rows, columns)."""

from collections.abc import Callable

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.frames import shrunk

GRID = 200  # most pixels on a direction's long side; finer detail comes from the scene's picture
CELLS = 40  # on the long side of the copy on which a frame is fitted


def on_grid(picture: Array) -> Array:
    """The picture at the resolution of the directions: half its own, or less."""
    return shrunk(picture, min(GRID, -(-max(picture.shape[:2]) // 2)))


def as_planes(picture: Array) -> Array:
    return np.array([picture] if picture.ndim == 2 else cv2.split(picture), np.float32)


def as_picture(planes: Array) -> Array:
    return cv2.merge(list(planes))


def cells_of(picture: Array) -> Array:
    return as_planes(shrunk(picture, CELLS))


def each(function: Callable[..., Array], planes: Array, *arguments: object) -> Floats:
    """Apply an image filter to every plane."""
    return np.array([function(plane, *arguments) for plane in planes])
