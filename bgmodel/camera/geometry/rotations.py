"""Make the homographies of a camera that rotates about its own centre, rolls and zooms.

They depend on its curvature: 1 / focal length², in half diagonals of the picture. That is the
squared tangent of half the angle of view. At 0, a rotation is a plain shift, as under a microscope.
"""

import numpy as np

from bgmodel.core.arrays import Array, Floats

MOST_CURVATURE = 3  # a view of 120° along the diagonal


def aimed(aims: Floats, curvatures: Array | float) -> Floats:
    """Return the (..., 3, 3) rotations, without roll, that bring (..., 2) points to the origin."""
    tilts = np.asarray(curvatures)[..., None] * aims
    secants = np.sqrt(1 + (tilts * aims).sum(axis=-1))[..., None, None]
    turns = np.ones((*tilts.shape[:-1], 3, 3))
    turns[..., :2, :2] = secants * np.eye(2) - tilts[..., None] * aims[..., None, :] / (1 + secants)
    turns[..., :2, 2], turns[..., 2, :2] = -aims, tilts
    return turns


def departures(poses: Floats, curvature: float) -> Floats:
    """Return (..., 4): how far (..., 3, 3) poses are from rotations.

    The four measures cover stretch, shear and perspective.
    """
    return _conics(poses, curvature)[..., [0, 0, 0, 1], [0, 1, 2, 2]] - (1, 0, 0, 0)


def curvatures(poses: Floats, curvature: float) -> Floats:
    """Return the curvature at each pose's zoom."""
    return _conics(poses, curvature)[..., 2, 2]


def _conics(poses: Floats, curvature: float) -> Floats:
    """Return the dual images of the absolute conic.

    A rotation leaves diag(1, 1, curvature) as it is.
    """
    conics = (poses * (1, 1, curvature)) @ poses.mT
    return conics * 2 / (conics[..., :1, :1] + conics[..., 1:2, 1:2])
