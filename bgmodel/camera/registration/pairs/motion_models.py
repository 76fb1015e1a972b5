"""Fit the simplest motion that takes some points to others.

A homography that is fitted to a strip of the picture goes astray beyond it. It has four unknowns
more than a similarity. A camera that turns has one, its focal length, unless that is known. A
rolling shutter has two: it shears and stretches the picture, as the camera's speed changes.

A model is a function that fits a homography to the points. `simplest_motion` is the one place that
chooses among them. It starts from a similarity, or from a rotation if the lens's curvature (one
over its focal length squared) is known. To add a model, `consider` it there with the number of
unknowns that it adds. Bundle adjustment then refines the poses as whole homographies, whatever
their model.
"""

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.distortion import to_unit
from bgmodel.camera.geometry.homographies import extent, fit_similarity, project
from bgmodel.camera.geometry.rotations import MOST_CURVATURE, aimed
from bgmodel.core.arrays import Array, Floats, Homography, Points, Size

from .working_image import NOISE_PIXELS, PATCH_PIXELS, independent

ENOUGH_FOR_ROTATION, ENOUGH_FOR_PERSPECTIVE = 8, 16  # tuned; corners whose patches do not overlap
SIGNIFICANT_F = 30  # tuned; F statistic from which more unknowns explain more than a tree's swaying
# tuned; the same for a shear, which does little harm beyond the points
SIGNIFICANT_F_FOR_SHEAR = 10
SOLVER_STEPS = 3  # of Gauss-Newton
DERIVATIVE_STEP = 1e-3  # of the curvature, to take a derivative


def simplest_motion(before: Points, after: Points, size: Size, curvature: float = 0) -> Homography:
    """Fit the simplest motion between two pictures of this size, by least squares.

    The `curvature` of the first picture's lens may be known.
    """

    def residual(motion: Homography) -> float:
        return float(np.square(project(motion, before) - after).sum())

    motion, unknowns = _similarity(before, after), 4
    if curvature and extent(after) > PATCH_PIXELS**2:
        motion = _rotation(before, after, motion, size, curvature)
    count = independent(before)
    if count < ENOUGH_FOR_ROTATION or (free := cv2.findHomography(before, after)[0]) is None:
        return motion
    left, least = residual(motion), residual(free)
    noise = max(least, len(before) * NOISE_PIXELS**2) / (2 * count - 8)

    def consider(alternative: Homography, more: int, significant: float) -> None:
        nonlocal motion, unknowns, left
        if left - (less := residual(alternative)) > significant * more * noise:
            motion, unknowns, left = alternative, unknowns + more, less

    if curvature:  # else a shear could stand in for the rotation
        consider(_affine(project(motion, before), after) @ motion, 2, SIGNIFICANT_F_FOR_SHEAR)
    elif left - least > SIGNIFICANT_F * noise:
        consider(_rotation_with_curvature(before, after, motion, size), 1, SIGNIFICANT_F)
    if count >= ENOUGH_FOR_PERSPECTIVE:
        consider(free, 8 - unknowns, SIGNIFICANT_F)
    return motion


def _similarity(before: Points, after: Points) -> Homography:
    return fit_similarity(before @ (1, 1j), after @ (1, 1j), np.ones(len(before)))


def _affine(before: Points, after: Points) -> Homography:
    rows = np.linalg.lstsq(np.column_stack([before, np.ones(len(before))]), after)[0].T
    return np.vstack([rows, IDENTITY[2]])


def _rotation(
    before: Points, after: Points, motion: Homography, size: Size, curvature: float
) -> Homography:
    """Fit a rotation of the camera about its centre, with any roll and zoom.

    The fit starts from a rough motion.
    """
    turn = aimed(_aim(motion, size), curvature) @ to_unit(size)
    motion = _similarity(project(turn, before), after) @ turn
    return motion / motion[2, 2]


def _rotation_with_curvature(
    before: Points, after: Points, motion: Homography, size: Size
) -> Homography:
    """Fit a rotation together with the curvature that suits these points best."""
    curvature = 0.0
    for _ in range(SOLVER_STEPS):
        turns = aimed(
            _aim(motion, size), np.array([curvature, curvature + DERIVATIVE_STEP])
        ) @ to_unit(size)
        turned, nudged = project(turns, before) @ (1, 1j)
        change = _step(turned, (nudged - turned) / DERIVATIVE_STEP, after @ (1, 1j))
        curvature = min(max(curvature + change, 0), MOST_CURVATURE)
        motion = _rotation(before, after, motion, size, curvature)
    return motion


def _aim(motion: Homography, size: Size) -> Floats:
    """Return the point that comes to the centre, in half diagonals."""
    return project(to_unit(size) @ np.linalg.inv(motion), (np.array([size]) - 1) / 2)[0]


def _step(points: Array, jacobian: Array, targets: Array) -> float:
    """Return how far complex points must go along their derivatives to fit a similarity best."""
    points, rest = points - points.mean(), np.stack([targets, jacobian])
    rest -= rest.mean(axis=1, keepdims=True)
    factors = rest @ points.conj() / np.vdot(points, points)
    errors, jacobian = rest - factors[:, None] * points  # what no similarity explains
    jacobian = factors[0] * jacobian
    return float(np.vdot(jacobian, errors).real / (np.vdot(jacobian, jacobian).real + 1e-20))
