"""Measuring a lens's distortion from the corners that were tracked between frames.

A turning camera's frames differ by a homography only once they are straightened. So the bend is
the one with which a homography for each pair of frames fits best. A single pair seldom shows it,
but all pairs have the same lens.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from .geometry import GENERATORS, IDENTITY, displacement, project
from .lens import Curve
from .pooling import Pairs, shared_unknown
from .registration import Fit

PAIRS = 12  # of frames, from the half that lie furthest apart
APART = 0.01  # of the picture: frames that lie nearer to each other say nothing of the lens
FEWEST = 32  # corners in a pair; a homography could follow the bend of fewer
BENT = 0.06  # by which a bend must lower the mean loss; parallax and a rolling shutter give less
BENDS = (-0.2, 0.85)  # the limits; at 1, the corners look at right angles to the axis


def lens_bend(fits: Iterable[Fit]) -> float:
    """The bend, or 0 unless it explains the corners clearly better than an ideal lens does."""
    if not (chosen := _furthest(fits)):
        return 0
    pairs = Pairs(chosen)

    def errors(changes: Array, bend: float) -> Array:
        motions = (IDENTITY + np.tensordot(changes, GENERATORS, 1)) @ pairs.motions
        straight = Curve(bend, straightens=True)(pairs.before)
        return pairs.errors(Curve(bend)(project(motions, straight)))

    bend, gain = shared_unknown(errors, np.zeros((len(chosen), 8)), BENDS)
    return bend if gain > BENT and BENDS[0] < bend < BENDS[1] else 0


def _furthest(fits: Iterable[Fit]) -> list[Fit]:
    usable = [fit for fit in fits if len(fit.before) >= FEWEST and _length(fit) > APART]
    furthest = sorted(usable, key=_length, reverse=True)[: max(PAIRS, len(usable) // 2)]
    return furthest and furthest[:: -(-len(furthest) // PAIRS)]


def _length(fit: Fit) -> float:
    return displacement(fit.motion, fit.start.size) / max(fit.start.size)
