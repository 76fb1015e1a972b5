"""The empty scene as any one frame would show it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ...arrays import Array
from ...camera import View
from ...lighting import CLIPPED_LEVEL
from .fit import Fit, fit_frame, full_basis, inlier_weights
from .planes import CELLS, as_picture, as_planes, cells_of, shrunk

DRIFT_WIDTH = 2.5  # cells (σ) over which light that the directions miss is smooth
DRIFT_REACH = 3.0  # times the typical error, up to which a residual is such light
DRIFT_DAMPING = 0.1  # share of visible cells nearby at which half of it is believed
SAME_LIGHT = 0.5  # levels (RMS) within which two frames can share one background
OBJECT = 8  # levels at which their difference is cut off, so that an object weighs little
DIMMED = 0.98  # gain below which a burnt-out pixel needs care


@dataclass(frozen=True, eq=False)
class SceneModel:
    """A frame's background is colour_map(picture) + Σ cⱼ directionⱼ + a faint smooth drift.

    All is in levels: uint8 for 8-bit footage, and else float32.
    """

    picture: Array
    directions: Array  # (k, rows, columns[, 3]) float32, at a low resolution

    @classmethod
    def of(cls, picture: Array, directions: Array | None = None) -> SceneModel:
        """With the directions as `learn_directions` returns them, or with none."""
        planes = () if directions is None else directions
        return cls(picture, np.array([as_picture(each) for each in planes], np.float32))

    def expected(self, frame: Array, view: View | None = None) -> Array:
        """The scene in the frame's light, and from its point of view if the camera has moved."""
        cells = cells_of(frame)
        if view is None:
            scene, fit = self.picture, fit_frame(cells, self._cells, self._direction_cells)
        else:
            scene, size = view.show(self.picture), cells.shape[:0:-1]
            seen = [view.show(as_picture(each), size) for each in self._direction_cells]
            directions = np.array([*map(as_planes, seen)], np.float32).reshape(-1, *cells.shape)
            fit = fit_frame(cells, cells_of(scene), directions, view.known(size))

        correction = _drift(fit)
        if len(self.directions):
            varied = np.tensordot(fit.coefficients, self.directions, 1)
            size = varied.shape[1::-1]
            correction = cv2.resize(correction, size) + (
                view.show(varied, size) if view else varied
            )
        expected = _corrected(cv2.transform(scene, fit.colour_map), correction)
        return _clipped(expected, frame, scene, fit)

    def light_differs(self, first: Array, second: Array) -> bool:
        """Whether the cells of two frames from a resting camera lie apart in the subspace."""
        change = np.clip(first - second, -OBJECT, OBJECT).ravel()
        return bool(np.linalg.norm(self._orthonormal @ change) > SAME_LIGHT * change.size**0.5)

    @cached_property
    def _orthonormal(self) -> Array:
        basis = full_basis(self._cells, self._direction_cells)
        return np.ascontiguousarray(np.linalg.qr(basis.reshape(len(basis), -1).T)[0].T)

    @cached_property
    def _cells(self) -> Array:
        return cells_of(self.picture)

    @cached_property
    def _direction_cells(self) -> Array:
        size = self._cells.shape[:0:-1]
        small = [cv2.resize(shrunk(each, CELLS), size) for each in self.directions]
        return np.array([*map(as_planes, small)], np.float32).reshape(-1, *self._cells.shape)


def _drift(fit: Fit) -> Array:
    """The smooth part of the residual, by normalised convolution over the visible cells."""
    weights = inlier_weights(np.abs(fit.residual).max(axis=0), (DRIFT_REACH * fit.error) ** 2)
    stacked = as_picture(np.concatenate([fit.residual * weights, weights[None]]))
    smooth = cv2.GaussianBlur(stacked, (0, 0), DRIFT_WIDTH)
    drift = smooth[..., :-1] / (smooth[..., -1:] + DRIFT_DAMPING)
    return drift if len(fit.residual) > 1 else drift[..., 0]


def _corrected(picture: Array, correction: Array) -> Array:
    """The picture plus the enlarged correction. In 8 bits both steps are several times faster."""
    size = picture.shape[1::-1]
    if picture.dtype != np.uint8:
        return picture + cv2.resize(correction, size)
    step = max(float(np.abs(correction).max()), 1) / 127
    coded = cv2.resize(cv2.convertScaleAbs(correction, alpha=1 / step, beta=128), size)
    return cv2.addWeighted(picture, 1, coded, step, -128 * step)


def _clipped(expected: Array, frame: Array, scene: Array, fit: Fit) -> Array:
    """Allow for the sensor's limit: nothing passes it, and what was at it need not darken."""
    if fit.colour_map[:, :-1].sum(axis=1).min() < DIMMED:
        burnt = (scene >= CLIPPED_LEVEL).view(np.uint8)
        cv2.copyTo(np.maximum(expected, np.minimum(frame, scene)), burnt, expected)
    if expected.dtype != np.uint8:  # which saturates by itself
        np.minimum(expected, max(frame.max(), scene.max()), out=expected)
    return expected
