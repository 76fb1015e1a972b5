"""Finding where any frame looks, once the scene is known."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from ..arrays import Array
from ..frames import Frame
from .canvas import Canvas
from .geometry import IDENTITY, is_identity, overlaps, resized, size_of
from .keyframes import MATCHED_KEYS, Key, Place, place_anywhere, place_near
from .landmarks import Landmarks
from .registration import guess_shift
from .shake import Shake
from .sketches import Sketch
from .view import View

SHAKEN = 1.5  # times a frame's side, up to which a scene is that of a camera that only shakes

Poses = Mapping[int, Array | None]  # by the frames' numbers in the input; None for one left out


class Camera:
    """Gives the view of any frame of an input. It may be asked in any order, on any thread."""

    def __init__(
        self,
        canvas: Canvas,
        keys: Sequence[Key],
        landmarks: Landmarks | None,
        poses: Poses,
    ) -> None:
        """`landmarks` are those of the origin."""
        self.frame_size, self.scene_size = canvas.frame_size, canvas.size
        self._canvas, self._keys, self._landmarks = canvas, keys, landmarks
        self._poses = {number: pose for number, pose in poses.items() if pose is not None}
        self._placed, self._surveyed = sorted(self._poses), sorted(poses)
        self._home = canvas.view(IDENTITY)
        self._shake: Shake | None = None

    @classmethod
    def facing(cls, scene: Frame, landmarks: Landmarks | None = None) -> Self:
        """For frames that look at this picture of the scene, or near to it."""
        size = size_of(scene.planes[0])
        canvas, key = Canvas(IDENTITY, size, (0, 0, *size), size), Key(Sketch.of(scene), IDENTITY)
        return cls(canvas, [key], landmarks or Landmarks.of([scene]), {})

    def learn(self, scene: Frame) -> None:
        """Take the finished picture of the scene, in which shaken frames are quickly found."""
        if np.divide(self.scene_size, self.frame_size).max() < SHAKEN and not self._canvas.bend:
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
        sketch = Sketch.of(frame, self._keys[0].sketch.factor).straightened(self._canvas.bend)
        guesses = [resized(pose, sketch.frame_size, sketch.size) for pose in poses]
        for place in self._attempts(sketch, guesses[:1] if resting else guesses, resting):
            if place:
                return place.full_pose
        return poses[0] if resting else None  # only hidden, or dark

    def _attempts(
        self, sketch: Sketch, guesses: list[Array], resting: bool
    ) -> Iterator[Place | None]:
        for guess in guesses:
            yield place_near(self._keys, sketch, guess)
        shares = overlaps(np.stack([key.pose for key in self._keys]), guesses[0], sketch.size)
        nearest = [self._keys[number] for number in np.argsort(-shares)[:MATCHED_KEYS]]
        yield place_near(
            nearest[:1], sketch, guess_shift(nearest[0].sketch, sketch) @ nearest[0].pose
        )
        if not resting:
            yield place_anywhere(nearest, sketch)


def _around(numbers: list[int], number: int) -> list[int]:
    """The nearest of the sorted numbers on each side, the nearer one first."""
    after = bisect(numbers, number)
    return sorted(numbers[max(0, after - 1) : after + 1], key=lambda n: abs(n - number))
