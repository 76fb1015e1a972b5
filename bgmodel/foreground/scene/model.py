"""Predict the empty scene as any one frame would show it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.photometry.gain import CLIPPED_LEVEL
from bgmodel.core.arrays import Array, Floats
from bgmodel.core.frames import shrunk
from bgmodel.core.lazy import lazy

from .fit import LightFit, fit_frame, full_basis, inlier_weights
from .planes import FITTED_CELLS, as_picture, as_planes, cells_of, filtered_planes

DRIFT_WIDTH = 2.0  # tuned; cells (σ) over which light that the directions miss is smooth
DRIFT_REACH = 3.0  # tuned; times the typical error, up to which a residual is such light
DRIFT_DAMPING = 0.1  # tuned; share of visible cells nearby at which half of it is believed
# tuned; of the frame's side: a motion that only the sharp picture need follow
SLIGHT_MOTION_SHARE = 0.01
SAME_LIGHT_LEVELS = 0.5  # tuned; levels (RMS) within which two frames can share one background
# tuned; share of their difference that moving objects put along the subspace by chance
CHANCE_SHARE = 0.1
# tuned; levels at which their difference is cut off, so that an object weighs little
OBJECT_LEVELS = 8
DIMMED_GAIN = 0.98  # tuned; gain below which a burnt-out pixel needs care


@dataclass(frozen=True, eq=False)
class SceneModel:
    """A frame's background is colour_map(picture) + Σ cⱼ directionⱼ + a faint smooth drift.

    All is in levels: uint8 for 8-bit footage, and else float32.
    """

    picture: Array
    directions: Floats  # (k, rows, columns[, 3]) float32, at a low resolution

    @classmethod
    def of(cls, picture: Array, directions: Floats | None = None) -> SceneModel:
        """Make a model with the directions that `learn_directions` returns, or with none."""
        planes = () if directions is None else directions
        return cls(picture, np.array([as_picture(one) for one in planes], np.float32))

    def expected(self, frame: Callable[[], Array], view: View | None, cells: Array) -> Array:
        """Return the scene in the frame's light, and from the frame's point of view.

        `cells` are the frame's thumbnail. Its whole picture is only asked for if the light is dim.
        """
        size = cells.shape[:0:-1]
        scene = view.warp_to_frame(self.picture) if view else self.picture
        directions, known = self._direction_cells, None
        if far := unless_slight(view):
            directions, known = _shown(directions, far, size), far.known(size)
        fit = fit_frame(cells, cells_of(scene) if view else self._cells, directions, known)

        correction = _drift(fit)
        if len(self.directions):
            varied = np.tensordot(fit.coefficients, self.directions, 1)
            grid = varied.shape[1::-1]
            correction = cv2.resize(correction, grid) + (
                far.warp_to_frame(varied, grid) if far else varied
            )
        expected = _corrected(cv2.transform(scene, fit.colour_map), correction)
        return _clipped(expected, frame, scene, fit)

    def carried(self, view: View, picture: Array) -> SceneModel:
        """Return the same changes of light, for the scene's picture from another point of view."""
        directions = [view.warp_to_frame(one, one.shape[1::-1]) for one in self.directions]
        return SceneModel(picture, np.array(directions, np.float32))

    def tells_apart(self, first: Array, second: Array) -> bool:
        """Return whether the light or the camera changed between two frames, given by their cells.

        That is their distance along the subspace, and along small motions of the picture.
        """
        change = (first - second).clip(-OBJECT_LEVELS, OBJECT_LEVELS).ravel()
        along = self._orthonormal @ change
        return bool(
            along @ along > SAME_LIGHT_LEVELS**2 * change.size + CHANCE_SHARE * (change @ change)
        )

    @lazy
    def _orthonormal(self) -> Floats:
        """Return an orthonormal basis of the changes of light and of small camera motions."""
        cells = self._cells
        across, down = (filtered_planes(cv2.Sobel, cells, -1, *order) for order in ((1, 0), (0, 1)))
        y, x = np.indices(cells.shape[1:])
        motions = [across, down, across * x + down * y, across * y - down * x]  # shift, zoom, roll
        basis = np.concatenate([full_basis(cells, self._direction_cells), motions])
        return np.linalg.qr(basis.reshape(len(basis), -1).T)[0].T.astype(np.float32, order="C")

    @lazy
    def _cells(self) -> Array:
        return cells_of(self.picture)

    @lazy
    def _direction_cells(self) -> Array:
        size = self._cells.shape[:0:-1]
        small = [cv2.resize(shrunk(one, FITTED_CELLS), size) for one in self.directions]
        return np.array([*map(as_planes, small)], np.float32).reshape(-1, *self._cells.shape)


def displacement(view: View) -> float:
    """Return how far the frame's corners are from the scene's, in lengths of its long side."""
    if view.scene_size != view.frame_size:
        return np.inf
    width, height = view.frame_size
    corners = np.array([[[0, 0], [width, 0], [0, height], [width, height]]], float)
    moved = cv2.perspectiveTransform(corners, view.matrix)
    return float(np.abs(moved - corners).max()) / max(width, height)


def unless_slight(view: View | None) -> View | None:
    """Return the view, or None if its motion is too slight to matter for smooth maps."""
    return view if view and displacement(view) > SLIGHT_MOTION_SHARE else None


def _shown(directions: Floats, view: View, size: tuple[int, int]) -> Floats:
    """Warp (k, C, rows, columns) directions to a frame's view, all in one call."""
    shape = (*directions.shape[:2], size[1], size[0])
    if not len(directions):
        return np.zeros(shape, np.float32)
    channels = directions.reshape(-1, *directions.shape[2:]).transpose(1, 2, 0).copy()
    return (
        np.atleast_3d(view.warp_to_frame(channels, size)).transpose(2, 0, 1).copy().reshape(shape)
    )


def _drift(fit: LightFit) -> Floats:
    """Return the smooth part of the residual, by normalised convolution over the visible cells."""
    weights = inlier_weights(np.abs(fit.residual).max(axis=0), (DRIFT_REACH * fit.error) ** 2)
    stacked = as_picture(np.concatenate([fit.residual * weights, weights[None]]))
    smooth = cv2.GaussianBlur(stacked, (0, 0), DRIFT_WIDTH)
    drift = smooth[..., :-1] / (smooth[..., -1:] + DRIFT_DAMPING)
    return drift if len(fit.residual) > 1 else drift[..., 0]


def _corrected(picture: Array, correction: Floats) -> Array:
    """Add the enlarged correction in place. In 8 bits, both steps are several times as fast."""
    size = picture.shape[1::-1]
    if picture.dtype != np.uint8:
        return np.add(picture, cv2.resize(correction, size), out=picture)
    step = max(float(np.abs(correction).max()), 1) / 127
    coded = cv2.resize(cv2.convertScaleAbs(correction, alpha=1 / step, beta=128), size)
    return cv2.addWeighted(picture, 1, coded, step, -128 * step, dst=picture)


def _clipped(expected: Array, frame: Callable[[], Array], scene: Array, fit: LightFit) -> Array:
    """Allow for the sensor's limit: nothing passes it, and what was at it need not darken."""
    if fit.colour_map[:, :-1].sum(axis=1).min() < DIMMED_GAIN:
        kept = np.minimum(frame(), scene)
        np.maximum(expected, kept, out=kept)
        cv2.copyTo(kept, (scene >= CLIPPED_LEVEL).view(np.uint8), expected)
    if expected.dtype != np.uint8:  # which saturates by itself
        np.minimum(expected, max(frame().max(), scene.max()), out=expected)
    return expected
