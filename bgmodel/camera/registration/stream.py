"""Follow the camera through a stream, from past frames alone."""

from collections import deque
from functools import partial

from bgmodel.camera.geometry import IDENTITY, at_size
from bgmodel.camera.geometry.homographies import between, displacement
from bgmodel.core.arrays import Homography
from bgmodel.core.frames import Frame

from .keyframes.keyframe_map import KeyframeMap
from .keyframes.pose import Pose
from .pairs.landmarks import Landmarks
from .pairs.matching import CONVINCING_SHARE
from .pairs.working_image import STILL_PIXELS, WorkingImage

RECENT_FRAMES = 10  # tuned; frames that were not at rest, by which the tracking is judged
SETTLED_FRAMES = 5  # tuned; frames in one position, after which the camera is taken to rest there


class Tracker:
    """A tracker says where each frame looks, relative to the first. Its memory is bounded."""

    def __init__(self) -> None:
        self._map: KeyframeMap | None = None
        self._shares: deque[float] = deque(maxlen=RECENT_FRAMES)  # of inliers; 0 for a lost frame

    @property
    def is_contested(self) -> bool:
        """Return whether most corners have lately disagreed with the motion that was found."""
        return sum(self._shares) < len(self._shares) / 2

    def restart(self, frame: Frame) -> None:
        """Forget the past, and take this frame as the origin."""
        self._map = KeyframeMap(WorkingImage.of(frame))
        self._landmarks, self._rest = Landmarks.of([frame]), self._map.origin
        self._anchor, self._stays = self._rest, SETTLED_FRAMES  # at rest until it is seen to move

    def follow(self, frame: Frame) -> Homography | None:
        """Return the map from the origin's pixels to this frame's, or None if it cannot be found.

        It stays exactly the same while the camera rests, and is the identity at the origin.
        """
        if self._map is None:
            self.restart(frame)
            return IDENTITY
        if (motion := self._landmarks.find(frame)) is not None:
            image = self._rest.keyframe.image
            small = at_size(motion, image.frame_size, image.size) @ self._rest.motion
            self._stay(Pose(self._rest.keyframe, small), frame, self._map)
        elif (pose := self._map.locate(WorkingImage.of(frame))) is None:
            self._shares.append(0)
            return None
        elif self._is_elsewhere(pose):
            self._anchor, self._stays = pose, 0
            self._shares.append(pose.fit.share if pose.fit else 1)
            return pose.in_frame
        else:
            self._stay(self._anchor, frame, self._map)
            if self._stays % SETTLED_FRAMES == 0:  # spare further frames the tracking
                self._landmarks, self._rest = Landmarks.of([frame]), self._anchor
        return self._anchor.in_frame

    def _stay(self, pose: Pose, frame: Frame, keyframe_map: KeyframeMap) -> None:
        """Record that the camera has stayed at this pose for another frame."""
        self._anchor, self._stays = pose, self._stays + 1
        keyframe_map.resume(pose, partial(WorkingImage.of, frame))

    def _is_elsewhere(self, pose: Pose) -> bool:
        """Return whether the camera has moved.

        One at rest must be seen to move over much of the picture.
        """
        image = pose.keyframe.image
        shift = displacement(between(self._anchor.matrix, pose.matrix), image.size)
        if self._stays < SETTLED_FRAMES:
            return shift >= image.still
        return (
            shift >= STILL_PIXELS and pose.fit is not None and pose.fit.spread >= CONVINCING_SHARE
        )
