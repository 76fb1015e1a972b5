"""The picture on which the frames are laid: the camera's usual view, or a panorama."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..core.arrays import Array, Size
from ..core.errors import SettingError
from ..geometry.homographies import (
    IDENTITY,
    Box,
    between,
    corners,
    depths,
    displacement,
    distances,
    overlaps,
    project,
    rim,
    shifting,
)
from ..geometry.pixel_map import PixelMap
from ..geometry.view import View
from ..registration.pairs.working_image import STILL

MOST_PIXELS = 50 * 10**6  # of a panorama
MOST_FRAMES = 30  # its area, in frames
MOST_STRETCH = 2.5  # one edge of a frame over the opposite one: about 130° with an ordinary lens
SLIGHT_STRETCH = 1.3  # up to this, a panorama keeps the usual view's perspective
FISHEYE = 0.25  # a bend that a panorama keeps, since straightening would stretch its corners
CANDIDATES = 60  # frames that are considered for the usual view
PANNING = 0.75  # a frame that shares less with the usual view is more than shaken
REMEDY = "choose a part with start and end, or leave out panorama"


@dataclass(frozen=True, eq=False)
class Canvas:
    """A rectangle in the plane of one view."""

    pose: Array  # of that view
    frame_size: Size
    box: Box  # of the frames, within their black bars
    size: Size
    corner: tuple[int, int] = (0, 0)  # its top left, in that view's pixels
    distortion: float = 0  # of the camera's lens
    curved: bool = True  # as that lens would show it; otherwise straight lines are straight

    @classmethod
    def usual(cls, poses: Array, size: Size, box: Box, distortion: float) -> Self:
        """The view that is nearest to most others. The root favours one where the camera dwells."""

        def remoteness(pose: Array) -> float:
            outlines = project(pose @ inverses, corners(size))
            shifts = distances(outlines, corners(size)).mean(axis=1)
            return float(np.sqrt(np.minimum(shifts, 3 * max(size))).sum())

        inverses = np.linalg.inv(poses)
        return cls(min(_candidates(poses), key=remoteness), size, box, size, distortion=distortion)

    def view(self, pose: Array) -> View:
        """A frame that is within a fraction of a pixel of the canvas's own view is not moved."""
        motion = between(self.pose, pose)
        if displacement(motion, self.frame_size) < STILL:
            motion = IDENTITY
        view = View(motion @ shifting(*self.corner), self.size, self.frame_size, self.box)
        if not self.distortion or (self.curved and not view.moved):
            return view
        own = self._lens.after(np.linalg.inv(shifting(*self.corner))) if self.curved else PixelMap()
        return replace(view, lenses=(own, self._lens))

    def pose_of(self, matrix: Array) -> Array:
        """The pose of the frame whose view has this matrix."""
        return matrix @ np.linalg.inv(shifting(*self.corner)) @ self.pose

    def is_left_by(self, poses: Array) -> bool:
        """Whether the camera pans or zooms well away from the canvas's own view."""
        return bool(overlaps(poses, self.pose, self.frame_size).min() < PANNING)

    def panorama(self, poses: Array) -> "Canvas":
        """The canvas that holds all these views. Raises SettingError beyond the limits."""
        pose = self._flattest(poses)
        if self._stretches(pose, poses).max() > MOST_STRETCH:
            raise SettingError(
                f"the camera turns too far for a flat panorama, which spans about 130°; {REMEDY}"
            )
        canvas = self._around(pose, self._outlines(pose, poses))
        if canvas.size[0] * canvas.size[1] > self._most_pixels:
            raise SettingError(
                f"the panorama would be {canvas.size[0]}x{canvas.size[1]}, above the limit of "
                f"{MOST_FRAMES} frames' area and {MOST_PIXELS // 10**6} megapixels; {REMEDY}"
            )
        return canvas

    def widest(self, poses: Array) -> "Canvas":
        """The canvas that holds as many of these views as the limits allow, the nearest first."""
        pose = self._flattest(poses)
        flat = poses[self._stretches(pose, poses) <= MOST_STRETCH]
        outlines = self._outlines(pose, flat)
        outlines = outlines[np.argsort(distances(outlines, rim(self.box)).max(axis=1))]
        low = np.minimum.accumulate(outlines.min(axis=1))
        high = np.maximum.accumulate(outlines.max(axis=1))
        return self._around(pose, outlines[(high - low).prod(axis=1) <= self._most_pixels + 1])

    @property
    def _most_pixels(self) -> int:
        frame = self.frame_size[0] * self.frame_size[1]
        return max(frame, min(MOST_PIXELS, MOST_FRAMES * frame))

    def _flattest(self, poses: Array) -> Array:
        """The view in whose plane the frames are stretched least."""

        def stretch(pose: Array) -> float:
            return float(np.minimum(self._stretches(pose, poses), 100).max())

        if stretch(self.pose) <= SLIGHT_STRETCH:
            return self.pose
        return min([self.pose, *_candidates(poses)], key=stretch)

    @cached_property
    def _lens(self) -> PixelMap:
        return PixelMap.through(self.distortion, self.frame_size)

    @cached_property
    def _rim(self) -> Array:
        """Of a straightened frame."""
        return self._lens.inverse(rim(self.box))

    def _outlines(self, pose: Array, poses: Array) -> Array:
        """Of the frames, on a panorama in the plane of `pose`."""
        straight = project(pose @ np.linalg.inv(poses), self._rim)
        return self._lens(straight) if self.distortion > FISHEYE else straight

    def _stretches(self, pose: Array, poses: Array) -> Array:
        """How much larger each frame's one side is drawn than its other, in the plane of `pose`."""
        motions = pose @ np.linalg.inv(poses)
        depth = depths(motions, corners(self.frame_size))
        ahead = depths(motions, self._rim).min(axis=1) > 0
        return np.where(ahead, depth.max(axis=1) / np.maximum(depth.min(axis=1), 1e-12), np.inf)

    def _around(self, pose: Array, outlines: Array) -> "Canvas":
        """Even, so that a video's chroma samples stay where they are."""
        points = outlines.reshape(-1, 2) + 0.5
        left, top = (round(value) // 2 * 2 for value in points.min(axis=0))
        right, bottom = (round(value) for value in points.max(axis=0))
        size = (right - left, bottom - top)
        if size != self.frame_size:
            size = (size[0] + size[0] % 2, size[1] + size[1] % 2)
        return replace(
            self, pose=pose, size=size, corner=(left, top), curved=self.distortion > FISHEYE
        )


def _candidates(poses: Array) -> list[Array]:
    return list(poses[:: -(-len(poses) // CANDIDATES)])
