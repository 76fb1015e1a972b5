"""Tell a keyframe's static points from the corners of objects that pass through it.

Two frames cannot tell the camera's motion from that of a car which has most of their corners.
Frames that already have a pose can: a corner of the scene is where they expect it.
"""

from collections.abc import Iterable

import numpy as np

from bgmodel.camera.geometry.homographies import distances, inside, project
from bgmodel.camera.registration.pairs.matching import INLIER_PIXELS, optical_flow
from bgmodel.camera.registration.pairs.working_image import PATCH_PIXELS, WorkingImage
from bgmodel.core.arrays import Floats, Homography
from bgmodel.core.lazy import lazy

# tuned; pixels: more than two poses' errors and a faint corner's own
STRAY_PIXELS = 2.5 * INLIER_PIXELS

OtherView = tuple[WorkingImage, Homography]  # another frame, and the motion to it


class StaticPoints(WorkingImage):
    """This is a working image without the corners and features of what moves in it."""

    def __init__(
        self, image: WorkingImage, distant: Iterable[OtherView], near: Iterable[OtherView]
    ) -> None:
        """Keep the corners that other frames confirm, or that none of them sees.

        One distant view is enough to confirm a corner, since it may be hidden from another. To a
        near view, a slow walker seems to stand, so it decides only what the others do not see.
        """
        super().__init__(image.picture, image.frame_size, image.box)
        self._whole = image
        unseen, confirmed = np.ones(len(image.corners), bool), np.zeros(len(image.corners), bool)
        for views in (distant, near):
            open_ = unseen.copy()
            for other, motion in views:
                in_view = inside(project(motion, image.corners), other.box, PATCH_PIXELS / 2)
                if (asked := in_view & open_ & ~confirmed).any():
                    tracked, recognised = optical_flow(image, other, motion, asked, 0)
                    stayed = distances(tracked, image.corners[asked]) < STRAY_PIXELS
                    confirmed[asked], unseen[asked] = recognised & stayed, False
        self._is_scene = confirmed | unseen

    @lazy
    def corners(self) -> Floats:
        return self._whole.corners[self._is_scene]

    @lazy
    def features(self) -> tuple[Floats, Floats]:
        """Return the SIFT features whose nearest corner is static."""
        points, descriptors = self._whole.features
        if not len(points) or self._is_scene.all():
            return points, descriptors
        kept = self._is_scene[distances(points[:, None], self._whole.corners).argmin(axis=1)]
        return points[kept], descriptors[kept]
