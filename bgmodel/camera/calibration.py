"""Measuring a lens's bend from the corners that were tracked between frames.

A turning camera's frames differ by a homography only once they are straightened. So the bend is
the one with which a homography for each pair of frames fits best.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from .geometry import GENERATORS, IDENTITY, displacement, project
from .lens import Curve, to_unit
from .registration import Fit

PAIRS = 12  # of frames, from the half that lie furthest apart
FEWEST = 32  # corners in a pair; a homography could follow the bend of fewer
APART = 0.01  # of the picture: frames that lie nearer to each other bend alike
SCALES = (2, 2, 1, 1, 0.5, 0.5)  # pixels of error at which a corner counts half, in each step
BETTER = 0.06  # by which the mean loss must fall; parallax and a rolling shutter give less
LIMITS = (-0.2, 0.85)  # of a bend; at 1, the corners look at right angles to the axis
NUDGE = 1e-6  # of each unknown, to take derivatives


def lens_bend(fits: Iterable[Fit]) -> float:
    """The bend, or 0 unless it explains the corners clearly better than an ideal lens does."""
    usable = [fit for fit in fits if len(fit.before) >= FEWEST and _length(fit) > APART]
    if not usable:
        return 0
    furthest = sorted(usable, key=_length, reverse=True)[: max(PAIRS, len(usable) // 2)]
    pairs = _Pairs(furthest[:: -(-len(furthest) // PAIRS)])
    (bend, loss), (_, ideal_loss) = pairs.fit(bends=True), pairs.fit(bends=False)
    return bend if loss < ideal_loss - BETTER and LIMITS[0] < bend < LIMITS[1] else 0


def _length(fit: Fit) -> float:
    return displacement(fit.motion, fit.start.size) / max(fit.start.size)


class _Pairs:
    """Some fits' corners in half diagonals, as (pairs, corners, 2). A short row repeats itself."""

    def __init__(self, fits: list[Fit]) -> None:
        unit, count = to_unit(fits[0].start.size), max(len(fit.before) for fit in fits)
        self._pixel = unit[0, 0]
        self._before = project(unit, np.stack([np.resize(f.before, (count, 2)) for f in fits]))
        self._after = project(unit, np.stack([np.resize(f.after, (count, 2)) for f in fits]))
        self._motions = unit @ np.stack([fit.motion for fit in fits]) @ np.linalg.inv(unit)

    def fit(self, *, bends: bool) -> tuple[float, float]:
        """The bend, and the mean Cauchy loss, by Gauss-Newton steps."""
        motions, bend = self._motions, 0.0
        for scale in SCALES:
            errors = self._errors(motions, bend)
            turned = self._errors((IDENTITY + NUDGE * GENERATORS[:, None]) @ motions, bend)
            slopes = (np.stack([*turned, self._errors(motions, bend + NUDGE)]) - errors) / NUDGE
            roots = (1 + np.square(errors / scale).sum(axis=-1, keepdims=True)) ** -0.5
            # Columns: the eight unknowns of a homography, the bend, and what they are to cancel.
            system = (np.stack([*slopes, -errors]) * roots).reshape(10, len(motions), -1)
            normal = system.transpose(1, 0, 2) @ system.transpose(1, 2, 0) + 1e-6 * np.eye(10)
            # Each pair's own unknowns are eliminated, which leaves one equation for the bend.
            solved = np.linalg.solve(normal[:, :8, :8], normal[:, :8, 8:])
            firmness, pull = (normal[:, 8, 8:] - (normal[:, 8:9, :8] @ solved)[:, 0]).sum(axis=0)
            change = float(pull / firmness) if bends else 0
            motions = (IDENTITY + np.tensordot(solved @ (-change, 1), GENERATORS, 1)) @ motions
            bend += change
        errors = np.square(self._errors(motions, bend) / SCALES[-1]).sum(axis=-1)
        return bend, float(np.log1p(errors).mean())

    def _errors(self, motions: Array, bend: float) -> Array:
        """In pixels."""
        landed = Curve(bend)(project(motions, Curve(bend, straightens=True)(self._before)))
        return (landed - self._after) / self._pixel
