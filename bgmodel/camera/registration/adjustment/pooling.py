"""Fit one unknown that many pairs of frames share, beside each pair's own motion."""

from collections.abc import Callable, Sequence

import numpy as np

from bgmodel.camera.geometry.distortion import to_unit
from bgmodel.camera.geometry.homographies import project
from bgmodel.camera.registration.pairs.matching import MotionFit
from bgmodel.core.arrays import Array, Floats

# tuned; pixels of error at which a corner counts half, in each step
ERROR_SCALES = (2, 2, 1, 1, 0.5, 0.5)
DERIVATIVE_STEP = 1e-6  # of each unknown, to take derivatives

# The corners' residuals, given each pair's own unknowns as (..., pairs, n), and the shared one.
Residuals = Callable[[Array, float], Array]


class Pairs:
    """This holds some fits' corners in half diagonals, as (pairs, corners, 2).

    A short row repeats itself.
    """

    def __init__(self, fits: Sequence[MotionFit]) -> None:
        unit, count = to_unit(fits[0].start.size), max(len(fit.before) for fit in fits)
        self._pixel = unit[0, 0]
        self.before = project(unit, np.stack([np.resize(f.before, (count, 2)) for f in fits]))
        self._after = project(unit, np.stack([np.resize(f.after, (count, 2)) for f in fits]))
        self.motions = unit @ np.stack([fit.motion for fit in fits]) @ np.linalg.inv(unit)

    def residuals(self, landed: Floats) -> Floats:
        """Return the errors in pixels, if the corners were to land at these points."""
        return (landed - self._after) / self._pixel


def shared_unknown(
    residuals: Residuals, own: Floats, limits: tuple[float, float]
) -> tuple[float, float]:
    """Return the best shared unknown, and how much lower the loss is than with 0.

    `own` is a first guess at each pair's own unknowns.
    """
    (shared, loss), (_, plain_loss) = _fit(residuals, own, limits), _fit(residuals, own, (0, 0))
    return shared, plain_loss - loss


def _fit(residuals: Residuals, own: Floats, limits: tuple[float, float]) -> tuple[float, float]:
    """Return the shared unknown and the mean Cauchy loss, found by Gauss-Newton steps."""
    shared, (pairs, count) = 0.0, own.shape
    for scale in ERROR_SCALES:
        left = residuals(own, shared)
        nudged = residuals(own + DERIVATIVE_STEP * np.eye(count)[:, None], shared)
        jacobian = (
            np.stack([*nudged, residuals(own, shared + DERIVATIVE_STEP)]) - left
        ) / DERIVATIVE_STEP
        roots = (1 + np.square(left / scale).sum(axis=-1, keepdims=True)) ** -0.5
        # Columns: a pair's own unknowns, the shared one, and what they are to cancel.
        system = (np.stack([*jacobian, -left]) * roots).reshape(count + 2, pairs, -1)
        normal = system.transpose(1, 0, 2) @ system.transpose(1, 2, 0) + 1e-6 * np.eye(count + 2)
        # The own unknowns are eliminated, which leaves one equation for the shared one.
        solved = np.linalg.solve(normal[:, :-2, :-2], normal[:, :-2, -2:])
        hessian, gradient = (normal[:, -2, -2:] - (normal[:, -2:-1, :-2] @ solved)[:, 0]).sum(
            axis=0
        )
        better = float(np.clip(shared + gradient / hessian, *limits))
        own, shared = own + solved @ (shared - better, 1), better
    squares = np.square(residuals(own, shared) / ERROR_SCALES[-1]).sum(axis=-1)
    return shared, float(np.log1p(squares).mean())
