"""Choose the picture on which the frames are laid: the camera's reference view, or a panorama.

The reference view is the one in which the camera stays longest.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from bgmodel.camera.geometry import IDENTITY, View, shifting
from bgmodel.camera.geometry.bars import within_bars
from bgmodel.camera.geometry.homographies import (
    Bounds,
    between,
    corners,
    depths,
    displacement,
    distances,
    project,
    rim,
)
from bgmodel.camera.geometry.pixel_map import PixelMap
from bgmodel.camera.registration import Registration
from bgmodel.camera.registration.pairs.landmarks import luma
from bgmodel.camera.registration.pairs.working_image import STILL_PIXELS
from bgmodel.camera.registration.precheck import MEDIAN_VIEW_FRAMES, NOTICEABLE_PIXELS
from bgmodel.core.arrays import Floats, Homography, Size
from bgmodel.core.errors import SettingError
from bgmodel.core.settings import Reading
from bgmodel.io.sampling import Clip

MOST_PIXELS = 50 * 10**6  # of a panorama
MOST_AREA_IN_FRAMES = 30  # its area, in frames
MOST_STRETCH = 2.5  # one edge of a frame over the opposite one: about 130° with an ordinary lens
SLIGHT_STRETCH = 1.3  # tuned; up to this, a panorama keeps the reference view's perspective
# a distortion that a panorama keeps, since straightening would stretch its corners
FISHEYE_DISTORTION = 0.25
CANDIDATE_FRAMES = 60  # frames whose planes are considered for a panorama
REMEDY = "choose a part with --start and --end, or leave out --panorama"

Extent = Literal["usual", "panorama", "widest"]
"""The widest canvas is for masks: as much of a panorama as the limits allow."""


@dataclass(frozen=True, eq=False)
class Canvas:
    """A canvas is a rectangle in the plane of one view."""

    pose: Homography  # of that view
    frame_size: Size
    box: Bounds  # of the frames, within their black bars
    size: Size
    corner: tuple[int, int] = (0, 0)  # its top left, in that view's pixels
    distortion: float = 0  # of the camera's lens
    curved: bool = True  # as that lens would show it; otherwise straight lines are straight
    extent: Extent = "usual"

    @classmethod
    def of_frame(cls, size: Size) -> Self:
        """Return the canvas of a fixed camera."""
        return cls(IDENTITY, size, (0, 0, *size), size)

    @property
    def own_pose(self) -> Homography:
        """Return the map from the origin's pixels to the canvas's."""
        return np.linalg.inv(shifting(*self.corner)) @ self.pose

    def view(self, pose: Homography) -> View:
        """Return the view of a frame with this pose.

        A shift of a fraction of a pixel counts as none.
        """
        motion = between(self.pose, pose)
        if displacement(motion, self.frame_size) < STILL_PIXELS:
            motion = IDENTITY
        view = View(motion @ shifting(*self.corner), self.size, self.frame_size, self.box)
        if not self.distortion or (self.curved and not view.moved):
            return view
        own = self._lens.after(np.linalg.inv(shifting(*self.corner))) if self.curved else PixelMap()
        return replace(view, lenses=(own, self._lens))

    def panorama(self, poses: Homography) -> "Canvas":
        """Return the canvas that holds all these views. Raises SettingError beyond the limits."""
        pose = self._flattest(poses)
        if self._stretches(pose, poses).max() > MOST_STRETCH:
            raise SettingError(
                f"the camera turns too far for a flat panorama, which spans about 130°; {REMEDY}"
            )
        canvas = self._around(pose, self._outlines(pose, poses))
        if canvas.size[0] * canvas.size[1] > self._most_pixels:
            raise SettingError(
                f"the panorama would be {canvas.size[0]}x{canvas.size[1]}, above the limit of "
                f"{MOST_AREA_IN_FRAMES} frames' area and {MOST_PIXELS // 10**6} megapixels; "
                f"{REMEDY}"
            )
        return replace(canvas, extent="panorama")

    def widest(self, poses: Homography) -> "Canvas":
        """Return the canvas that holds as many of these views as the limits allow.

        The nearest views come first.
        """
        pose = self._flattest(poses)
        flat = poses[self._stretches(pose, poses) <= MOST_STRETCH]
        outlines = self._outlines(pose, flat)
        outlines = outlines[np.argsort(distances(outlines, rim(self.box)).max(axis=1))]
        low = np.minimum.accumulate(outlines.min(axis=1))
        high = np.maximum.accumulate(outlines.max(axis=1))
        fitting = outlines[(high - low).prod(axis=1) <= self._most_pixels + 1]
        return replace(self._around(pose, fitting), extent="widest")

    @property
    def _most_pixels(self) -> int:
        frame = self.frame_size[0] * self.frame_size[1]
        return max(frame, min(MOST_PIXELS, MOST_AREA_IN_FRAMES * frame))

    def _flattest(self, poses: Homography) -> Floats:
        """Return the view in whose plane the frames are stretched least."""

        def stretch(pose: Homography) -> float:
            return float(np.minimum(self._stretches(pose, poses), 100).max())

        if stretch(self.pose) <= SLIGHT_STRETCH:
            return self.pose
        return min([self.pose, *poses[:: -(-len(poses) // CANDIDATE_FRAMES)]], key=stretch)

    @cached_property
    def _lens(self) -> PixelMap:
        return PixelMap.through(self.distortion, self.frame_size)

    @cached_property
    def _rim(self) -> Floats:
        """Return the outline of a frame without its lens distortion."""
        return self._lens.inverse(rim(self.box))

    def _outlines(self, pose: Homography, poses: Homography) -> Floats:
        """Return the outlines of the frames, on a panorama in the plane of `pose`."""
        straight = project(pose @ np.linalg.inv(poses), self._rim)
        return self._lens(straight) if self.distortion > FISHEYE_DISTORTION else straight

    def _stretches(self, pose: Homography, poses: Homography) -> Floats:
        """Return how much larger one side of each frame is drawn than the other.

        The frames are drawn in the plane of `pose`.
        """
        motions = pose @ np.linalg.inv(poses)
        depth = depths(motions, corners(self.frame_size))
        ahead = depths(motions, self._rim).min(axis=1) > 0
        return np.where(ahead, depth.max(axis=1) / np.maximum(depth.min(axis=1), 1e-12), np.inf)

    def _around(self, pose: Homography, outlines: Floats) -> "Canvas":
        """Return the canvas that holds these outlines.

        Its sides are even, so that chroma samples stay put.
        """
        points = outlines.reshape(-1, 2) + 0.5
        left, top = (round(value) // 2 * 2 for value in points.min(axis=0))
        right, bottom = (round(value) for value in points.max(axis=0))
        size = (right - left, bottom - top)
        if size != self.frame_size:
            size = (size[0] + size[0] % 2, size[1] + size[1] % 2)
        return replace(
            self,
            pose=pose,
            size=size,
            corner=(left, top),
            curved=self.distortion > FISHEYE_DISTORTION,
        )


def choose_canvas(clip: Clip, registration: Registration, reading: Reading) -> Canvas:
    """Choose the reference view, unless a moving camera's panorama or its masks are asked for.

    Args:
        clip: The frames that will be laid on the canvas.
        registration: Their poses.
        reading: Says whether a panorama or a wider canvas for masks is wanted.

    Returns:
        The canvas, in the frames' stored orientation.
    """
    size = clip.layout.stored_size
    reference = replace(
        Canvas.of_frame(size), pose=registration.reference, distortion=registration.distortion
    )
    if not registration.moves:
        return reference
    reference, poses = (
        replace(reference, box=_within_bars(clip)),
        np.stack([*registration.poses.values()]),
    )
    if reading.panorama:
        return reference.panorama(poses)
    return reference.widest(poses) if reading.widens and strays(registration, size) else reference


def strays(registration: Registration, size: Size) -> bool:
    """Tell whether the camera leaves its reference view so often that masks need a wider canvas."""
    if registration.pans or not registration.moves:
        return registration.moves
    motions = (between(registration.reference, pose) for pose in registration.poses.values())
    return bool(np.median([displacement(motion, size) for motion in motions]) > NOTICEABLE_PIXELS)


def _within_bars(clip: Clip) -> Bounds:
    """Return the bounds of the picture inside the bars that are black in every frame."""
    boxes = np.array([within_bars(luma(clip.frame(n))) for n in clip.spread(MEDIAN_VIEW_FRAMES)])
    return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())
