"""Find the pose of any frame of an input, once its clip has been registered."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from bgmodel.camera.geometry import IDENTITY, at_size
from bgmodel.core.arrays import Homography, Size
from bgmodel.core.frames import Frame

from .keyframes.pose import Keyframe, Located
from .keyframes.search import MATCHED_KEYFRAMES, by_overlap, search
from .pairs.landmarks import Landmarks
from .pairs.shake import ShakeLocator
from .pairs.working_image import WorkingImage
from .precheck import is_noticeable
from .trajectory import Trajectory


class Locator:
    """A locator may be asked in any order, on any thread. Frames go by their index in the input."""

    def __init__(
        self,
        keyframes: Sequence[Keyframe],
        landmarks: Landmarks | None,  # of the origin
        poses: Mapping[int, Homography],
        lost: Sequence[int] = (),
        distortion: float = 0,
    ) -> None:
        self._keyframes, self._landmarks, self._distortion = keyframes, landmarks, distortion
        self._poses, self._found, self._tried = poses, sorted(poses), sorted([*poses, *lost])
        self._shake: ShakeLocator | None = None

    @classmethod
    def after(
        cls, trajectory: Trajectory, poses: Mapping[int, Homography], lost: Sequence[int]
    ) -> Self:
        """Return the locator for a clip that has been tracked."""
        keyframes = trajectory.keyframe_map.keyframes
        return cls(keyframes, trajectory.landmarks, poses, lost, trajectory.distortion)

    @classmethod
    def facing(cls, scene: Frame, landmarks: Landmarks | None = None) -> Self:
        """Return the locator for a fixed camera that looks at this picture.

        The camera may still creep or be knocked.
        """
        keyframe = Keyframe(WorkingImage.of(scene), IDENTITY)
        return cls([keyframe], landmarks or Landmarks.of([scene]), {})

    def learn(self, scene: Frame, pose: Homography, frame_size: Size) -> None:
        """Take the finished picture of the scene, in which shaken frames are quickly found."""
        self._shake, self._scene_pose = ShakeLocator(scene, frame_size), pose

    def locate(self, frame: Frame) -> Homography | None:
        """Return a frame's pose.

        The result is None if the frame cannot be registered and the camera is not at rest then.
        """
        pose = self._poses.get(frame.index)
        if pose is None and self._landmarks:
            pose = self._landmarks.find(frame)
        if pose is None and self._shake and (motion := self._shake.find(frame)) is not None:
            pose = motion @ self._scene_pose
        return self._search(frame) if pose is None else pose

    def _search(self, frame: Frame) -> Homography | None:
        """Search the keyframes for a frame, starting from the poses of its neighbours in time."""
        around = [self._poses[n] for n in _around(self._found, frame.index)] or [IDENTITY]
        is_away = any(n not in self._poses for n in _around(self._tried, frame.index))
        rests = np.array_equal(around[0], around[-1]) and not is_away

        factor = self._keyframes[0].image.factor
        image = WorkingImage.of(frame, factor).undistorted(self._distortion)
        guesses = [at_size(pose, image.frame_size, image.size) for pose in around[: 2 - rests]]
        nearest = by_overlap(self._keyframes, guesses[0])[:MATCHED_KEYFRAMES]
        neighbour = Located.at(nearest[0])
        poses = search(
            image, self._keyframes, guesses, neighbour, to_match=() if rests else nearest
        )
        # If the camera was found fixed, a motion must meet the precheck's standard.
        if (pose := next(poses, None)) and (self._poses or is_noticeable(pose.fit)):
            return pose.in_frame
        return around[0] if rests else None  # only hidden, or dark


def _around(numbers: list[int], number: int) -> list[int]:
    """Return the nearest of the sorted numbers on each side, the nearer one first."""
    after = bisect(numbers, number)
    return sorted(numbers[max(0, after - 1) : after + 1], key=lambda n: abs(n - number))
