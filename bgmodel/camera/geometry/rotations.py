"""The homographies of a camera that turns about its own centre, rolls and zooms.

They depend on its curvature: 1 / focal length², in half diagonals of the picture. That is the
squared tangent of half the angle of view. At 0, a turn is a plain shift, as under a microscope.
"""

import numpy as np

from bgmodel.core.arrays import Array, Floats

MOST_CURVATURE = 3  # a view of 120° along the diagonal


def aimed(aims: Floats, curvatures: Array | float) -> Floats:
    """The (..., 3, 3) turns, without roll, that bring (..., 2) points to the origin."""
    tilts = np.asarray(curvatures)[..., None] * aims
    secants = np.sqrt(1 + (tilts * aims).sum(axis=-1))[..., None, None]
    turns = np.ones((*tilts.shape[:-1], 3, 3))
    turns[..., :2, :2] = secants * np.eye(2) - tilts[..., None] * aims[..., None, :] / (1 + secants)
    turns[..., :2, 2], turns[..., 2, :2] = -aims, tilts
    return turns


def departures(poses: Floats, curvature: float) -> Floats:
    """How far (..., 3, 3) poses are from turns: (..., 4), in stretch, shear and perspective."""
    return _conics(poses, curvature)[..., [0, 0, 0, 1], [0, 1, 2, 2]] - (1, 0, 0, 0)


def curvatures(poses: Floats, curvature: float) -> Floats:
    """The curvature at each pose's zoom."""
    return _conics(poses, curvature)[..., 2, 2]


def _conics(poses: Floats, curvature: float) -> Floats:
    """The dual images of the absolute conic. A turn leaves diag(1, 1, curvature) as it is."""
    conics = (poses * (1, 1, curvature)) @ poses.mT
    return conics * 2 / (conics[..., :1, :1] + conics[..., 1:2, 1:2])
