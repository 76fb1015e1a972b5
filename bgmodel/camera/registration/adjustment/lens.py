"""Measuring a lens's distortion from the corners that were tracked between frames.

A turning camera's frames differ by a homography only once they are undistorted. So the distortion
is the one with which a homography for each pair of frames fits best. A single pair seldom shows it,
but all pairs have the same lens.
"""

from collections.abc import Iterable

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.distortion import RadialDistortion
from bgmodel.camera.geometry.homographies import GENERATORS, displacement, project
from bgmodel.camera.registration.pairs.matching import Fit
from bgmodel.core.arrays import Floats

from .pooling import Pairs, shared_unknown

PAIRS = 12  # of frames, from the half that lie furthest apart
APART = 0.01  # of the picture: frames that lie nearer to each other say nothing of the lens
FEWEST = 32  # corners in a pair; a homography could follow the distortion of fewer
SIGNIFICANT = (
    0.06  # by which a distortion must lower the mean loss; parallax and a rolling shutter give less
)
LIMITS = (-0.2, 0.85)  # the limits; at 1, the corners look at right angles to the axis


def lens_distortion(fits: Iterable[Fit]) -> float:
    """The distortion, or 0 unless it explains the corners clearly better than an ideal lens."""
    if not (chosen := _furthest(fits)):
        return 0
    pairs = Pairs(chosen)

    def residuals(changes: Floats, distortion: float) -> Floats:
        motions = (IDENTITY + np.tensordot(changes, GENERATORS, 1)) @ pairs.motions
        straight = RadialDistortion(distortion, undistorts=True)(pairs.before)
        return pairs.residuals(RadialDistortion(distortion)(project(motions, straight)))

    distortion, gain = shared_unknown(residuals, np.zeros((len(chosen), 8)), LIMITS)
    return distortion if gain > SIGNIFICANT and LIMITS[0] < distortion < LIMITS[1] else 0


def _furthest(fits: Iterable[Fit]) -> list[Fit]:
    usable = [fit for fit in fits if len(fit.before) >= FEWEST and _length(fit) > APART]
    furthest = sorted(usable, key=_length, reverse=True)[: max(PAIRS, len(usable) // 2)]
    return furthest and furthest[:: -(-len(furthest) // PAIRS)]


def _length(fit: Fit) -> float:
    return displacement(fit.motion, fit.start.size) / max(fit.start.size)
