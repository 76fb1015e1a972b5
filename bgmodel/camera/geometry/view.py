"""Warp pictures between the scene and one frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Homography, Picture, Size
from bgmodel.core.frames import UPRIGHT, Orientation, size_of
from bgmodel.core.lazy import lazy

from .homographies import (
    IDENTITY,
    Bounds,
    depths,
    is_identity,
    outline,
    project,
    resizing,
    scaled_box,
)
from .pixel_map import PixelMap


@dataclass(frozen=True, eq=False)
class View:
    """A view says where a frame looks.

    `matrix` maps the scene's pixels to the frame's, but for the lens.

    The pictures that it carries may have any resolution, as chroma planes and thumbnails do.
    """

    matrix: Homography
    scene_size: Size
    frame_size: Size
    within_bars: Bounds | None = None  # the part of the frame that is not black bars
    # from the ideal scene and frame to the real ones
    lenses: tuple[PixelMap, PixelMap] | None = None

    @property
    def box(self) -> Bounds:
        """Return the bounds of the frame's picture, inside any black bars."""
        return self.within_bars or (0, 0, *self.frame_size)

    @lazy
    def moved(self) -> bool:
        """Return False if the frame and the scene coincide, pixel for pixel."""
        alike = self.scene_size == self.frame_size and self.lenses is None
        return not (alike and is_identity(self.matrix))

    @property
    def looks_away(self) -> bool:
        """Return whether the scene is behind the camera.

        A homography would find it there, but reversed.
        """
        return bool(depths(self._reverse.matrix, np.divide([self.frame_size], 2))[0] <= 0)

    def warp_to_frame(
        self, scene: Picture, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Picture:
        """Warp a picture of the scene to the frame's point of view.

        Beyond the scene, its edge is repeated.
        """
        return self._reverse.warp_to_scene(scene, size, interpolation)

    def warp_to_scene(
        self, frame: Picture, size: Size | None = None, interpolation: int = cv2.INTER_LINEAR
    ) -> Picture:
        """Warp a picture of the frame onto the scene. Beyond the frame, its edge is repeated."""
        size = size or self.scene_size
        if not self.moved and size == size_of(frame):
            return frame
        return self.pixel_map(size_of(frame), size).warp(frame, size, interpolation)

    def known(self, size: Size | None = None) -> ByteMask:
        """Return a uint8 mask of the frame that is 1 where the scene reaches."""
        known = self._reverse._footprint(size) * (not self.looks_away)
        left, top, right, bottom = scaled_box(self.box, self.frame_size, size_of(known))
        known[:top] = known[bottom:] = known[:, :left] = known[:, right:] = 0
        return known

    def covered(self, size: Size | None = None) -> ByteMask:
        """Return a uint8 mask of the scene that is 1 where the frame reaches."""
        return self._footprint(size) * (not self.looks_away)

    def pixel_map(self, frame: Size, scene: Size) -> PixelMap:
        """Return the map from a picture of the scene to one of the frame, given their sizes."""
        motion = PixelMap(self.matrix)
        if self.lenses:
            motion = PixelMap(self.lenses[0].inverse, motion, self.lenses[1])
        return PixelMap(resizing(scene, self.scene_size), motion, resizing(self.frame_size, frame))

    def upright(self, orientation: Orientation) -> "View":
        """Return the same view, for pictures that have been turned upright."""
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
        """Return this frame's view of another frame, which has the same scene and lens."""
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
    """Return the map from a stored picture to the upright one, and the upright size."""
    matrix = np.eye(3)
    if orientation.transpose:
        matrix, size = matrix[[1, 0, 2]], (size[1], size[0])
    for axis, flipped in enumerate((orientation.flip_columns, orientation.flip_rows)):
        if flipped:
            matrix[axis] = (size[axis] - 1) * matrix[2] - matrix[axis]
    return matrix, size
