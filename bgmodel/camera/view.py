"""Carrying pictures between the scene and one frame."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..arrays import Array
from ..frames import UPRIGHT, Orientation
from .geometry import (
    IDENTITY,
    Box,
    Size,
    footprint,
    is_identity,
    outline,
    project,
    resizing,
    scaled_box,
    size_of,
    warp,
)


@dataclass(frozen=True, eq=False)
class View:
    """Where a frame looks: `matrix` maps the scene's pixels to the frame's.

    The pictures that it carries may have any resolution, as chroma planes and thumbnails do.
    """

    matrix: Array
    scene_size: Size
    frame_size: Size
    within_bars: Box | None = None  # the part of the frame that is not black bars

    @property
    def box(self) -> Box:
        return self.within_bars or (0, 0, *self.frame_size)

    @cached_property
    def moved(self) -> bool:
        """False if the frame and the scene coincide, pixel for pixel."""
        return self.scene_size != self.frame_size or not is_identity(self.matrix)

    def show(
        self, scene: Array, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Array:
        """A picture of the scene as the frame saw it. Beyond the scene, its edge is repeated."""
        return self._reverse.steady(scene, size, interpolation)

    def steady(
        self, frame: Array, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Array:
        """A picture of the frame laid on the scene. Beyond the frame, its edge is repeated."""
        size = size or self.scene_size
        if not self.moved and size == size_of(frame):
            return frame
        return warp(frame, self.lookup(size_of(frame), size), size, interpolation)

    def known(self, size: Size | None = None) -> Array:
        """1 where the scene reaches in the frame, else 0."""
        known = self._reverse.covered(size)
        left, top, right, bottom = scaled_box(self.box, self.frame_size, size_of(known))
        known[:top] = known[bottom:] = known[:, :left] = known[:, right:] = 0
        return known

    def covered(self, size: Size | None = None) -> Array:
        """1 where the frame reaches in the scene, else 0."""
        size = size or self.scene_size
        return footprint(self.lookup(self.frame_size, size), self.box, size)

    def lookup(self, frame: Size, scene: Size) -> Array:
        """`matrix`, for pictures of the frame and of the scene that have these sizes."""
        return resizing(self.frame_size, frame) @ self.matrix @ resizing(scene, self.scene_size)

    def upright(self, orientation: Orientation) -> "View":
        """The same view, for pictures that have been turned upright."""
        if orientation == UPRIGHT:
            return self
        scene, scene_size = _turning(orientation, self.scene_size)
        frame, frame_size = _turning(orientation, self.frame_size)
        matrix = frame @ self.matrix @ np.linalg.inv(scene) if self.moved else IDENTITY
        points = np.rint(project(frame, outline(self.box)) + 0.5).astype(int)
        box = (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())
        return View(matrix, scene_size, frame_size, box)

    @cached_property
    def _reverse(self) -> "View":
        return View(np.linalg.inv(self.matrix), self.frame_size, self.scene_size)


def _turning(orientation: Orientation, size: Size) -> tuple[Array, Size]:
    """The map from a stored picture to the upright one, and the upright size."""
    matrix = np.eye(3)
    if orientation.transpose:
        matrix, size = matrix[[1, 0, 2]], (size[1], size[0])
    for axis, flipped in enumerate((orientation.flip_columns, orientation.flip_rows)):
        if flipped:
            matrix[axis] = (size[axis] - 1) * matrix[2] - matrix[axis]
    return matrix, size
