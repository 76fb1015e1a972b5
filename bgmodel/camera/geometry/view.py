"""Carrying pictures between the scene and one frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Homography, Picture, Size
from bgmodel.core.frames import UPRIGHT, Orientation, size_of
from bgmodel.core.lazy import lazy

from .homographies import IDENTITY, Box, depths, is_identity, outline, project, resizing, scaled_box
from .pixel_map import PixelMap


@dataclass(frozen=True, eq=False)
class View:
    """Where a frame looks: `matrix` maps the scene's pixels to the frame's, but for the lens.

    The pictures that it carries may have any resolution, as chroma planes and thumbnails do.
    """

    matrix: Homography
    scene_size: Size
    frame_size: Size
    within_bars: Box | None = None  # the part of the frame that is not black bars
    lenses: tuple[PixelMap, PixelMap] | None = (
        None  # from the ideal scene and frame to the real ones
    )

    @property
    def box(self) -> Box:
        return self.within_bars or (0, 0, *self.frame_size)

    @lazy
    def moved(self) -> bool:
        """False if the frame and the scene coincide, pixel for pixel."""
        alike = self.scene_size == self.frame_size and self.lenses is None
        return not (alike and is_identity(self.matrix))

    @property
    def looks_away(self) -> bool:
        """Whether the scene is behind the camera, where a homography would find it reversed."""
        return bool(depths(self._reverse.matrix, np.divide([self.frame_size], 2))[0] <= 0)

    def show(
        self, scene: Picture, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Picture:
        """A picture of the scene as the frame saw it. Beyond the scene, its edge is repeated."""
        return self._reverse.steady(scene, size, interpolation)

    def steady(
        self, frame: Picture, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Picture:
        """A picture of the frame laid on the scene. Beyond the frame, its edge is repeated."""
        size = size or self.scene_size
        if not self.moved and size == size_of(frame):
            return frame
        return self.pixel_map(size_of(frame), size).warp(frame, size, interpolation)

    def known(self, size: Size | None = None) -> ByteMask:
        """(H, W) uint8: 1 where the scene reaches in the frame, else 0."""
        known = self._reverse._footprint(size) * (not self.looks_away)
        left, top, right, bottom = scaled_box(self.box, self.frame_size, size_of(known))
        known[:top] = known[bottom:] = known[:, :left] = known[:, right:] = 0
        return known

    def covered(self, size: Size | None = None) -> ByteMask:
        """(H, W) uint8: 1 where the frame reaches in the scene, else 0."""
        return self._footprint(size) * (not self.looks_away)

    def pixel_map(self, frame: Size, scene: Size) -> PixelMap:
        """From a picture of the scene to one of the frame, if they have these sizes."""
        motion = PixelMap(self.matrix)
        if self.lenses:
            motion = PixelMap(self.lenses[0].inverse, motion, self.lenses[1])
        return PixelMap(resizing(scene, self.scene_size), motion, resizing(self.frame_size, frame))

    def upright(self, orientation: Orientation) -> "View":
        """The same view, for pictures that have been turned upright."""
        if orientation == UPRIGHT:
            return self
        scene, scene_size = _turning(orientation, self.scene_size)
        frame, frame_size = _turning(orientation, self.frame_size)
        matrix = frame @ self.matrix @ np.linalg.inv(scene) if self.moved else IDENTITY
        points = np.rint(project(frame, outline(self.box)) + 0.5).astype(int)
        box = (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())
        lenses = self.lenses and (self.lenses[0].after(scene), self.lenses[1].after(frame))
        return View(matrix, scene_size, frame_size, box, lenses)

    def relative_to(self, other: "View") -> "View":
        """The same frame, with another frame of the same scene and lens in the scene's place."""
        matrix = self.matrix @ np.linalg.inv(other.matrix)
        lenses = self.lenses and (self.lenses[1], self.lenses[1])
        return View(matrix, other.frame_size, self.frame_size, self.within_bars, lenses)

    def _footprint(self, size: Size | None) -> Array:
        size = size or self.scene_size
        return self.pixel_map(self.frame_size, size).footprint(self.box, size)

    @lazy
    def _reverse(self) -> "View":
        lenses = self.lenses and self.lenses[::-1]
        return View(np.linalg.inv(self.matrix), self.frame_size, self.scene_size, lenses=lenses)


def _turning(orientation: Orientation, size: Size) -> tuple[Floats, Size]:
    """The map from a stored picture to the upright one, and the upright size."""
    matrix = np.eye(3)
    if orientation.transpose:
        matrix, size = matrix[[1, 0, 2]], (size[1], size[0])
    for axis, flipped in enumerate((orientation.flip_columns, orientation.flip_rows)):
        if flipped:
            matrix[axis] = (size[axis] - 1) * matrix[2] - matrix[axis]
    return matrix, size
