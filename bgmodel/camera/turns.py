"""The homographies of a camera that turns about its own centre, rolls and zooms.

They depend on its curvature: 1 / focal length², in half diagonals of the picture. That is the
squared tangent of half the angle of view. At 0, a turn is a plain shift, as under a microscope.
"""

import numpy as np

from ..arrays import Array
from .geometry import Size
from .lens import to_unit

MOST_CURVATURE = 3  # a view of 120° along the diagonal


def aimed(aims: Array, curvatures: Array | float) -> Array:
    """The (..., 3, 3) turns, without roll, that bring (..., 2) points to the origin."""
    tilts = np.asarray(curvatures)[..., None] * aims
    secants = np.sqrt(1 + (tilts * aims).sum(axis=-1))[..., None, None]
    turns = np.ones((*tilts.shape[:-1], 3, 3))
    turns[..., :2, :2] = secants * np.eye(2) - tilts[..., None] * aims[..., None, :] / (1 + secants)
    turns[..., :2, 2], turns[..., 2, :2] = -aims, tilts
    return turns


def zoom_of(motion: Array, size: Size) -> float:
    """By how much a motion lengthens the lens, however far it turns besides."""
    centred = to_unit(size) @ motion @ np.linalg.inv(to_unit(size))
    upper, whole = np.linalg.det(centred[:2, :2]), np.linalg.det(centred)
    return float(abs((upper / centred[2, 2]) ** 3 / whole) ** 0.25)
