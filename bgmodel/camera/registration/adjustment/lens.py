"""Measure a lens's distortion from the corners that were tracked between frames.

A turning camera's frames differ by a homography only once they are undistorted. So the distortion
is the one with which a homography for each pair of frames fits best. A single pair seldom shows it,
but all pairs have the same lens.
"""

from collections.abc import Iterable

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.distortion import RadialDistortion
from bgmodel.camera.geometry.homographies import GENERATORS, displacement, project
from bgmodel.camera.registration.pairs.matching import MotionFit
from bgmodel.core.arrays import Floats

from .pooling import Pairs, shared_unknown

PAIR_COUNT = 12  # of frames, from the half that lie furthest apart
# tuned; of the picture: frames that lie nearer to each other say nothing of the lens
LEAST_MOTION_SHARE = 0.01
FEWEST_CORNERS = 32  # tuned; corners in a pair; a homography could follow the distortion of fewer
# tuned; by which a distortion must lower the mean loss; parallax and a rolling shutter give less
SIGNIFICANT_GAIN = 0.06
DISTORTION_LIMITS = (-0.2, 0.85)  # At 1, the corners look at right angles to the axis.


def lens_distortion(fits: Iterable[MotionFit]) -> float:
    """Return the distortion, or 0 unless it explains the corners clearly better than none."""
    if not (chosen := _furthest(fits)):
        return 0
    pairs = Pairs(chosen)

    def residuals(changes: Floats, distortion: float) -> Floats:
        motions = (IDENTITY + np.tensordot(changes, GENERATORS, 1)) @ pairs.motions
        straight = RadialDistortion(distortion, undistorts=True)(pairs.before)
        return pairs.residuals(RadialDistortion(distortion)(project(motions, straight)))

    distortion, gain = shared_unknown(residuals, np.zeros((len(chosen), 8)), DISTORTION_LIMITS)
    return (
        distortion
        if gain > SIGNIFICANT_GAIN and DISTORTION_LIMITS[0] < distortion < DISTORTION_LIMITS[1]
        else 0
    )


def _furthest(fits: Iterable[MotionFit]) -> list[MotionFit]:
    """Return some of the fits whose two frames lie furthest apart."""
    usable = [
        fit
        for fit in fits
        if len(fit.before) >= FEWEST_CORNERS and _length(fit) > LEAST_MOTION_SHARE
    ]
    furthest = sorted(usable, key=_length, reverse=True)[: max(PAIR_COUNT, len(usable) // 2)]
    return furthest and furthest[:: -(-len(furthest) // PAIR_COUNT)]


def _length(fit: MotionFit) -> float:
    """Return how far a fit moves the picture, as a share of its long side."""
    return displacement(fit.motion, fit.start.size) / max(fit.start.size)
