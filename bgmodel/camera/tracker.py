"""Following the camera through a stream, from past frames alone."""

from ..arrays import Array
from ..frames import Frame
from .geometry import IDENTITY, between, displacement, resized
from .keyframes import Atlas, Place
from .landmarks import Landmarks
from .sketches import STILL, Sketch

SETTLED = 5  # frames in one position, after which its landmarks are learnt


class Tracker:
    """Says where each frame looks, relative to the first. Memory is bounded."""

    def __init__(self) -> None:
        self._atlas: Atlas | None = None

    def restart(self, frame: Frame) -> None:
        """Forget the past, and take this frame as the origin."""
        self._atlas = Atlas(Sketch.of(frame))
        self._landmarks, self._rest = Landmarks([frame]), self._atlas.origin
        self._anchor, self._stays = self._rest, 0

    def follow(self, frame: Frame) -> Array | None:
        """The map from the origin's pixels to this frame's, or None if it cannot be found.

        It stays exactly the same while the camera rests, and is the identity at the origin.
        """
        if self._atlas is None:
            self.restart(frame)
            return IDENTITY
        if (motion := self._landmarks.find(frame)) is not None:
            sketch = self._rest.key.sketch
            small = resized(motion, sketch.frame_size, sketch.size) @ self._rest.motion
            self._anchor, self._stays = Place(self._rest.key, small), 0
            self._atlas.resume(self._anchor, lambda: Sketch.of(frame))
            return self._anchor.full_pose
        place = self._atlas.place(Sketch.of(frame))
        return None if place is None else self._settle(place, frame)

    def _settle(self, place: Place, frame: Frame) -> Array:
        """Hold the pose while the camera stays, and then spare further frames the tracking."""
        step = between(self._anchor.full_pose, place.full_pose)
        if displacement(step, place.key.sketch.frame_size) >= STILL:
            self._anchor, self._stays = place, 0
        self._stays += 1
        if self._stays % SETTLED == 0:
            self._landmarks, self._rest = Landmarks([frame]), self._anchor
        return self._anchor.full_pose
