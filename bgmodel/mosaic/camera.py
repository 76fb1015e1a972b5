"""Finding where any frame looks, once the scene is known."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from ..core.arrays import Array
from ..frames import Frame, size_of
from ..geometry.homographies import IDENTITY, at_size, is_identity, overlaps
from ..geometry.view import View
from ..registration.keyframes.keyframe_map import (
    MATCHED_KEYFRAMES,
    Keyframe,
    Pose,
    match_anywhere,
    track_near,
)
from ..registration.pairs.landmarks import Landmarks
from ..registration.pairs.matching import guess_shift
from ..registration.pairs.shake import Shake
from ..registration.pairs.working_image import WorkingImage
from .canvas import Canvas

SHAKEN = 1.5  # times a frame's side, up to which a scene is that of a camera that only shakes

Poses = Mapping[int, Array | None]  # by the frames' numbers in the input; None for one left out


class Camera:
    """Gives the view of any frame of an input. It may be asked in any order, on any thread."""

    def __init__(
        self,
        canvas: Canvas,
        keyframes: Sequence[Keyframe],
        landmarks: Landmarks | None,
        poses: Poses,
    ) -> None:
        """`landmarks` are those of the origin."""
        self.frame_size, self.scene_size = canvas.frame_size, canvas.size
        self._canvas, self._keyframes, self._landmarks = canvas, keyframes, landmarks
        self._poses = {number: pose for number, pose in poses.items() if pose is not None}
        self._placed, self._surveyed = sorted(self._poses), sorted(poses)
        self._home = canvas.view(IDENTITY)
        self._shake: Shake | None = None

    @classmethod
    def facing(cls, scene: Frame, landmarks: Landmarks | None = None) -> Self:
        """For frames that look at this picture of the scene, or near to it."""
        size = size_of(scene.planes[0])
        canvas, keyframe = (
            Canvas(IDENTITY, size, (0, 0, *size), size),
            Keyframe(WorkingImage.of(scene), IDENTITY),
        )
        return cls(canvas, [keyframe], landmarks or Landmarks.of([scene]), {})

    def learn(self, scene: Frame) -> None:
        """Take the finished picture of the scene, in which shaken frames are quickly found."""
        if (
            np.divide(self.scene_size, self.frame_size).max() < SHAKEN
            and not self._canvas.distortion
        ):
            self._shake = Shake(scene, self.frame_size)

    def locate(self, frame: Frame) -> View | None:
        """None if the frame cannot be registered, unless the camera rests around that time."""
        pose = self._poses.get(frame.index)
        if pose is None and self._landmarks:
            pose = self._landmarks.find(frame)
        if pose is None and self._shake and (matrix := self._shake.find(frame)) is not None:
            pose = self._canvas.pose_of(matrix)
        if pose is None:
            pose = self._register(frame)
        if pose is None:
            return None
        return self._home if is_identity(pose) else self._canvas.view(pose)

    def _register(self, frame: Frame) -> Array | None:
        poses = [self._poses[n] for n in _around(self._placed, frame.index)] or [IDENTITY]
        is_away = any(n not in self._poses for n in _around(self._surveyed, frame.index))
        resting = np.array_equal(poses[0], poses[-1]) and not is_away
        image = WorkingImage.of(frame, self._keyframes[0].image.factor).undistorted(
            self._canvas.distortion
        )
        guesses = [at_size(pose, image.frame_size, image.size) for pose in poses]
        for place in self._attempts(image, guesses[:1] if resting else guesses, resting):
            if place:
                return place.full_pose
        return poses[0] if resting else None  # only hidden, or dark

    def _attempts(
        self, image: WorkingImage, guesses: list[Array], resting: bool
    ) -> Iterator[Pose | None]:
        for guess in guesses:
            yield track_near(self._keyframes, image, guess)
        shares = overlaps(
            np.stack([keyframe.pose for keyframe in self._keyframes]), guesses[0], image.size
        )
        nearest = [self._keyframes[number] for number in np.argsort(-shares)[:MATCHED_KEYFRAMES]]
        yield track_near(nearest[:1], image, guess_shift(nearest[0].image, image) @ nearest[0].pose)
        if not resting:
            yield match_anywhere(nearest, image)


def _around(numbers: list[int], number: int) -> list[int]:
    """The nearest of the sorted numbers on each side, the nearer one first."""
    after = bisect(numbers, number)
    return sorted(numbers[max(0, after - 1) : after + 1], key=lambda n: abs(n - number))
