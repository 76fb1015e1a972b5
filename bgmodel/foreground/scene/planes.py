"""Make small copies of pictures, as float32 planes of shape (channels, rows, columns)."""

from collections.abc import Callable

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.frames import shrunk

# most pixels on a direction's long side; finer detail comes from the scene's picture
GRID_SIDE = 200
FITTED_CELLS = 40  # on the long side of the copy on which a frame is fitted


def on_grid(picture: Array) -> Array:
    """Return the picture at the resolution of the directions: half its own, or less."""
    return shrunk(picture, min(GRID_SIDE, -(-max(picture.shape[:2]) // 2)))


def as_planes(picture: Array) -> Array:
    return np.array([picture] if picture.ndim == 2 else cv2.split(picture), np.float32)


def as_picture(planes: Array) -> Array:
    return cv2.merge(list(planes))


def cells_of(picture: Array) -> Array:
    """Return the planes of the small copy on which a frame's light is fitted."""
    return as_planes(shrunk(picture, FITTED_CELLS))


def filtered_planes(function: Callable[..., Array], planes: Array, *arguments: object) -> Floats:
    """Apply an image filter to every plane."""
    return np.array([function(plane, *arguments) for plane in planes])
