"""Hold keyframes, and the poses of other frames relative to them.

Here a pose is the homography from the map's origin to a frame, in the pixels of working images.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from bgmodel.camera.geometry import IDENTITY, at_size
from bgmodel.camera.geometry.homographies import is_identity
from bgmodel.camera.registration.pairs.matching import MotionFit
from bgmodel.camera.registration.pairs.working_image import WorkingImage
from bgmodel.core.arrays import Homography
from bgmodel.core.lazy import lazy


@dataclass(eq=False)
class Keyframe:
    """A keyframe is a frame with a known pose, against which other frames are tracked."""

    image: WorkingImage
    pose: Homography
    parent: "Keyframe | None" = None  # from which the pose was found
    fit: MotionFit | None = None  # and how


@dataclass(frozen=True)
class Pose:
    """A pose is stored as the motion from a keyframe.

    So it follows when the keyframe is corrected.
    """

    keyframe: Keyframe
    motion: Homography
    fit: MotionFit | None = None

    @property
    def matrix(self) -> Homography:
        """Return the homography from the origin to the frame, in the pixels of working images."""
        return self.keyframe.pose if is_identity(self.motion) else self.motion @ self.keyframe.pose

    @property
    def in_frame(self) -> Homography:
        """Return the homography from the origin to the frame, in the pixels of full frames."""
        return at_size(self.matrix, self.keyframe.image.size, self.keyframe.image.frame_size)

    @property
    def inlier_share(self) -> float:
        return self.fit.share if self.fit else 0


LazyImage = WorkingImage | Callable[[], WorkingImage]


class Located:
    """This is a frame whose pose is known. Its working image is made only if it is needed."""

    def __init__(self, pose: Pose, image: LazyImage, frames: int = 1) -> None:
        self.pose, self._image = pose, image
        self.frames = frames  # since the last one that was located
        self.as_keyframe: Keyframe | None = None

    @classmethod
    def at(cls, keyframe: Keyframe) -> Self:
        return cls(Pose(keyframe, IDENTITY), keyframe.image)

    @lazy
    def image(self) -> WorkingImage:
        return self._image() if callable(self._image) else self._image
