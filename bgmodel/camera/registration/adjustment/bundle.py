"""Find the poses that explain all tracked corners at once.

The poses P and the lens's curvature c minimise

    Σ_corners  steadiness · Cauchy(P_end P_start⁻¹ before − after) / noise
      +  Σ_frames |departures(P, c) / σ|²

by reweighted Gauss-Newton steps. Each pose is a whole homography, of which a strip of corners says
little, so the second term draws it towards a rotation of the camera. How firmly is learnt from the
footage (MacKay's evidence approximation): σ shrinks to nothing on a tripod, and opens for
the shear of a rolling shutter or for a drone's perspective. A corner's steadiness is learnt too,
from all the frames in which it was found, so leaves and someone who sways have little say.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.distortion import to_unit
from bgmodel.camera.geometry.homographies import GENERATORS, project
from bgmodel.camera.geometry.rotations import MOST_CURVATURE, curvatures, departures
from bgmodel.camera.registration.pairs.working_image import independent
from bgmodel.core.arrays import Array, Floats, Size

from .schur import solve

# tuned; pixels of error at which a corner counts half, in the first steps
WIDE_SCALES = (2, 1, 0.5)
NARROW_SCALES = (3, 2, 2)  # tuned; the same in the last, as multiples of the noise
LEAST_NOISE = 0.05  # tuned; pixels: the bias of tracking, which no number of corners averages out
MOST_ERROR = 2  # tuned; pixels, beyond which a corner is simply lost in that frame
PRIOR_FRAMES = 3  # tuned; frames of typical noise with which each corner's record starts
# tuned; the σ of each departure starts loose, and may shrink until it is invisible
FIRST_SIGMA, LEAST_SIGMA = 0.03, 1e-4
# tuned; frames without departures that are assumed, so that a few noisy ones do not raise σ
PRIOR_ROTATIONS = 2
DAMPING = 1  # tuned; holds in place what nothing else does; a single corner weighs thousands
DERIVATIVE_STEP = 1e-6  # of each unknown, to take derivatives


class Link(NamedTuple):
    """A link holds the same corners, as (n, 2) pixels, in a keyframe and in another frame."""

    start: int
    end: int
    before: Array
    after: Array


@dataclass(frozen=True)
class Bundle:
    """A bundle holds the (N, 3, 3) poses of images of one size.

    Links start in the first `keyframes` of them.
    """

    poses: Floats
    keyframes: int
    size: Size
    curvature: float = 0
    sigmas: Floats = field(default_factory=lambda: np.full(4, FIRST_SIGMA))

    @property
    def curvatures(self) -> Floats:
        """Return the curvature of each frame's lens, at its own zoom."""
        unit = to_unit(self.size)
        own = curvatures(unit @ self.poses @ np.linalg.inv(unit), self.curvature)
        return np.minimum(own, MOST_CURVATURE)

    def fitted(self, links: Sequence[Link]) -> "Bundle":
        """Return the best bundle near this one. No pose is held, so the origin moves too."""
        unit, corners = to_unit(self.size), _Corners(links, self.size)
        poses, curvature = unit @ self.poses @ np.linalg.inv(unit), self.curvature
        sigmas = self.sigmas
        for step in range(len(WIDE_SCALES) + len(NARROW_SCALES)):
            equations = _Equations(corners, poses, curvature, sigmas, step)
            changes, curvature = equations.solution(self.keyframes)
            poses = (IDENTITY + np.tensordot(changes, GENERATORS, 1)) @ poses
            sigmas = equations.sigmas_for(departures(poses, curvature))
        return Bundle(
            np.linalg.inv(unit) @ poses @ unit, self.keyframes, self.size, curvature, sigmas
        )


class _Corners:
    """This holds the links' corners as (links, corners) complex numbers, in half diagonals."""

    def __init__(self, links: Sequence[Link], size: Size) -> None:
        self.pairs, unit = np.array([link[:2] for link in links]), to_unit(size)
        counts = np.array([len(link.before) for link in links])
        self._is_real = np.arange(counts.max()) < counts[:, None]  # a short row is padded
        rows = np.cumsum(counts)[:, None] - 1 - np.arange(counts.max()) % counts[:, None]
        before = np.concatenate([link.before for link in links])[rows]
        after = np.concatenate([link.after for link in links])[rows]
        self._before, self._after = project(unit, before), project(unit, after) @ (1, 1j)
        self._pixel = unit[0, 0]
        self._shares = np.repeat([independent(link.before) for link in links] / counts, counts)
        keys = (self.pairs[:, :1] * size[1] + before[..., 1] // 1) * size[0] + before[..., 0] // 1
        self._corner_ids = np.unique(keys[self._is_real], return_inverse=True)[1]

    def equations(self, motions: Floats, step: int) -> tuple[Floats, Floats]:
        """Return the normal equations for a small change of each link's motion.

        Their shapes are (links, 8, 8) and (links, 8, 1).
        """
        landed = project(motions, self._before) @ (1, 1j)
        errors = self._after - landed
        roots = np.zeros(errors.shape)
        squares = np.abs(errors[self._is_real] / self._pixel) ** 2
        roots[self._is_real] = np.sqrt(self._weights(squares, step)) / self._pixel
        x, y = roots * landed.real, roots * landed.imag
        columns = [x, y, roots, 1j * x, 1j * y, 1j * roots, -x * landed, -y * landed]
        system = np.stack([*columns, roots * errors], axis=1).view(float)
        normal = system @ system.mT
        return normal[:, :8, :8], normal[:, :8, 8:]

    def _weights(self, squares: Floats, step: int) -> Floats:
        """Return each corner's weight, from its squared error in pixels.

        `noise` is a variance per axis.

        Variances are along one axis.
        """
        noise = max(np.median(squares) / np.log(4), LEAST_NOISE**2)
        scale = [*WIDE_SCALES, *np.multiply(NARROW_SCALES, noise**0.5)][step]
        weights = self._shares / (noise * (1 + squares / scale**2))
        if step == 0:  # The poses are still too rough to judge any corner's steadiness.
            return weights
        sums = np.bincount(self._corner_ids, np.minimum(squares, MOST_ERROR**2) / 2)
        own = (sums + PRIOR_FRAMES * noise) / (np.bincount(self._corner_ids) + PRIOR_FRAMES)
        return weights * (2 * noise / (own + noise))[self._corner_ids]


class _Equations:
    """These linear equations give one step of the adjustment.

    Their unknowns are the change of the curvature, and the D that makes each pose (I + D) P.
    """

    def __init__(
        self, corners: _Corners, poses: Floats, curvature: float, sigmas: Floats, step: int
    ) -> None:
        self._pairs, self._curvature, self._sigmas = corners.pairs, curvature, sigmas
        residuals = departures(poses, curvature)
        nudged = departures((IDENTITY + DERIVATIVE_STEP * GENERATORS[:, None]) @ poses, curvature)
        jacobian = (
            np.stack([*nudged, departures(poses, curvature + DERIVATIVE_STEP)]) - residuals
        ) / DERIVATIVE_STEP
        # Rows: a pose's own unknowns, the curvature, and what they are to cancel.
        self._prior = np.stack([*jacobian, -residuals], axis=1) / sigmas
        normal = self._prior @ self._prior.mT
        self._diagonal = normal[:, :8, :8] + DAMPING * np.eye(8)
        self._sides, self._shared = normal[:, :8, 8:].copy(), normal[:, 8, 8:].sum(axis=0)

        starts, ends = corners.pairs.T
        motions = poses[ends] @ np.linalg.inv(poses[starts])
        hessian, gradient = corners.equations(motions, step)
        carried = -_adjoints(motions).mT
        self._couplings = carried @ hessian
        np.add.at(self._diagonal, ends, hessian)
        np.add.at(self._diagonal, starts, self._couplings @ carried.mT)
        np.add.at(self._sides[..., 1:], ends, gradient)
        np.add.at(self._sides[..., 1:], starts, carried @ gradient)

    def solution(self, keyframes: int) -> tuple[Floats, float]:
        """Return the poses' (N, 8) changes, and the new curvature."""
        solved = solve(self._diagonal, self._pairs, self._couplings, self._sides, keyframes)
        hessian, gradient = self._shared - np.tensordot(self._sides[..., 0], solved, 2)
        curvature = float(
            np.clip(self._curvature + gradient / (hessian + DAMPING), 0, MOST_CURVATURE)
        )
        return solved @ (self._curvature - curvature, 1), curvature

    def sigmas_for(self, residuals: Floats) -> Floats:
        """Estimate anew the four σ by which poses may depart from a pure rotation."""
        jacobian = self._prior[:, :8]
        decided = 1 - (jacobian * np.linalg.solve(self._diagonal, jacobian)).sum(axis=1)
        squares = np.square(residuals).sum(axis=0) / (decided.sum(axis=0) + PRIOR_ROTATIONS)
        return np.maximum(np.sqrt(squares), LEAST_SIGMA)


def _adjoints(motions: Floats) -> Floats:
    """Return (links, 8, 8) maps from a small change before each motion to the same after it."""
    changes = motions[:, None] @ GENERATORS @ np.linalg.inv(motions)[:, None]
    changes -= changes[..., 2:, 2:] * IDENTITY
    return changes.reshape(-1, 8, 9)[..., :8].mT
