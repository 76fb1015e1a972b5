"""Model a lens's radial distortion.

This is Fitzgibbon's division model. With r the distance from the centre in half diagonals, an ideal
lens would show a point at r / (1 − k·r²). The distortion k is about 0.5 for a fisheye of
120°, and negative for a pincushion.
"""

from dataclasses import dataclass

import numpy as np

from bgmodel.core.arrays import Floats, Size

from .homographies import shifting


@dataclass(frozen=True)
class RadialDistortion:
    """This maps points from where an ideal lens shows them to where this one does, or back."""

    distortion: float
    undistorts: bool = False

    def __call__(self, points: Floats) -> Floats:
        return points * self._stretch(np.square(points) @ (1.0, 1.0))[..., None]

    def _stretch(self, squares: Floats) -> Floats:
        """Return the factor on a point's distance from the centre.

        It is given the square of that distance, in half diagonals.
        """
        if self.undistorts:
            return 1 / np.maximum(1 - self.distortion * squares, 1e-3)
        return 2 / (1 + np.sqrt(np.maximum(1 + 4 * self.distortion * squares, 0)))


def to_unit(size: Size) -> Floats:
    """Return the map from a picture's pixels to half diagonals from its centre."""
    scale = 2 / np.hypot(*size)
    return np.diag([scale, scale, 1]) @ shifting((1 - size[0]) / 2, (1 - size[1]) / 2)
