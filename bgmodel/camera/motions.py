"""The simplest motion that takes some points to others: a similarity, a turn or a homography.

A homography that is fitted to a strip of the picture goes astray beyond it. It has four unknowns
more than a similarity, where a camera that turns has one: its focal length.
"""

import cv2
import numpy as np

from ..arrays import Array
from .geometry import Size, extent, fit_similarity, project
from .lens import to_unit
from .sketches import FINEST, WINDOW
from .turns import MOST_CURVATURE, aimed

ENOUGH_FOR_A_TURN, ENOUGH_FOR_PERSPECTIVE = 8, 16  # corners whose patches do not overlap
SIGNIFICANT = 30  # F statistic from which more unknowns explain more than a tree's swaying
STEPS = 3  # of Gauss-Newton
NUDGE = 1e-3  # of the curvature, to take a derivative


def simplest_motion(before: Array, after: Array, size: Size, curvature: float = 0) -> Array:
    """Between two pictures of this size, by least squares. `curvature` is that of the first."""

    def misfit(motion: Array) -> float:
        return float(np.square(project(motion, before) - after).sum())

    motion, unknowns = _similarity(before, after), 4
    if curvature and extent(after) > WINDOW**2:
        motion = _turn(before, after, motion, size, curvature)
    independent = min(len(before), extent(before) / WINDOW**2)  # overlapping patches err alike
    if independent < ENOUGH_FOR_A_TURN or (free := cv2.findHomography(before, after)[0]) is None:
        return motion
    left, least = misfit(motion), misfit(free)
    noise = max(least, len(before) * FINEST**2) / (2 * independent - 8)
    if left - least <= SIGNIFICANT * noise:
        return motion
    turn = _own_turn(before, after, motion, size, curvature)
    left_by_turn = misfit(turn)
    if left - left_by_turn > SIGNIFICANT * noise:
        motion, unknowns, left = turn, 5, left_by_turn
    is_free = left - least > SIGNIFICANT * (8 - unknowns) * noise
    return free if is_free and independent >= ENOUGH_FOR_PERSPECTIVE else motion


def _similarity(before: Array, after: Array) -> Array:
    return fit_similarity(before @ (1, 1j), after @ (1, 1j), np.ones(len(before)))


def _turn(before: Array, after: Array, motion: Array, size: Size, curvature: float) -> Array:
    """With any roll and zoom, starting from a rough motion."""
    turn = aimed(_aim(motion, size), curvature) @ to_unit(size)
    motion = _similarity(project(turn, before), after) @ turn
    return motion / motion[2, 2]


def _own_turn(before: Array, after: Array, motion: Array, size: Size, curvature: float) -> Array:
    """The same, with the curvature that fits these points best."""
    for _ in range(STEPS):
        turns = aimed(_aim(motion, size), np.array([curvature, curvature + NUDGE])) @ to_unit(size)
        turned, nudged = project(turns, before) @ (1, 1j)
        change = _step(turned, (nudged - turned) / NUDGE, after @ (1, 1j))
        curvature = min(max(curvature + change, 0), MOST_CURVATURE)
        motion = _turn(before, after, motion, size, curvature)
    return motion


def _aim(motion: Array, size: Size) -> Array:
    """The point that comes to the centre, in half diagonals."""
    return project(to_unit(size) @ np.linalg.inv(motion), (np.array([size]) - 1) / 2)[0]


def _step(points: Array, slopes: Array, targets: Array) -> float:
    """How far complex points must go along their slopes for a similarity to fit them best."""
    points, rest = points - points.mean(), np.stack([targets, slopes])
    rest -= rest.mean(axis=1, keepdims=True)
    factors = rest @ points.conj() / np.vdot(points, points)
    errors, slopes = rest - factors[:, None] * points  # what no similarity explains
    slopes = factors[0] * slopes
    return float(np.vdot(slopes, errors).real / (np.vdot(slopes, slopes).real + 1e-20))
