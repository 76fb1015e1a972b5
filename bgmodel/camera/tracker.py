"""Following the camera through a stream, from past frames alone."""

from ..arrays import Array
from ..frames import Frame
from .geometry import IDENTITY, between, displacement, resized
from .keyframes import Atlas, Place
from .landmarks import Landmarks
from .registration import CONVINCING
from .sketches import STILL, Sketch

SETTLED = 5  # frames in one position, after which the camera is taken to rest there


class Tracker:
    """Says where each frame looks, relative to the first. Memory is bounded."""

    def __init__(self) -> None:
        self._atlas: Atlas | None = None

    def restart(self, frame: Frame) -> None:
        """Forget the past, and take this frame as the origin."""
        self._atlas = Atlas(Sketch.of(frame))
        self._landmarks, self._rest = Landmarks.of([frame]), self._atlas.origin
        self._anchor, self._stays = self._rest, SETTLED  # at rest until it is seen to move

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
            self._stay(Place(self._rest.key, small), frame, self._atlas)
        elif (place := self._atlas.place(Sketch.of(frame))) is None:
            return None
        elif self._is_elsewhere(place):
            self._anchor, self._stays = place, 0
            return place.full_pose
        else:
            self._stay(self._anchor, frame, self._atlas)
            if self._stays % SETTLED == 0:  # spare further frames the tracking
                self._landmarks, self._rest = Landmarks.of([frame]), self._anchor
        return self._anchor.full_pose

    def _stay(self, place: Place, frame: Frame, atlas: Atlas) -> None:
        self._anchor, self._stays = place, self._stays + 1
        atlas.resume(place, lambda: Sketch.of(frame))

    def _is_elsewhere(self, place: Place) -> bool:
        """A camera at rest must be seen to move over much of the picture; less is an object."""
        sketch = place.key.sketch
        shift = displacement(between(self._anchor.pose, place.pose), sketch.size)
        if self._stays < SETTLED:
            return shift >= sketch.still
        return shift >= STILL and place.fit is not None and place.fit.spread >= CONVINCING
