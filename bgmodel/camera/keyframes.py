"""A map of the scene, made of key frames, in which other frames are placed.

A pose is the homography from the map's origin to a sketch. A frame is registered to a key frame
and not to its predecessor, so errors do not add up while the camera stays in known territory.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array
from .geometry import IDENTITY, between, is_identity, overlaps, resized
from .registration import Fit, guess_shift, match, track
from .sketches import Sketch

NEAR = 0.6  # overlap down to which a key frame serves; below it, the frame becomes one itself
FAR = 0.2  # overlap below which a key frame is not tried
TRACKED_KEYS = 2  # that are tried by tracking
MATCHED_KEYS = 6  # that are tried by their features, in one attempt
MOST_KEYS = 200  # the least recently used gives way, so an endless stream needs bounded memory
EAGER = 3  # frames lost in a row, after which features are matched only now and then
RETRY_EVERY = 8  # frames


@dataclass(eq=False)
class Key:
    sketch: Sketch
    pose: Array
    parent: "Key | None" = None  # from which the pose was found


@dataclass(frozen=True)
class Place:
    """A frame's motion from a key frame. Its pose follows when the key's is corrected."""

    key: Key
    motion: Array
    fit: Fit | None = None

    @property
    def pose(self) -> Array:
        return self.key.pose if is_identity(self.motion) else self.motion @ self.key.pose

    @property
    def full_pose(self) -> Array:
        """The pose in the pixels of full frames."""
        return resized(self.pose, self.key.sketch.size, self.key.sketch.frame_size)


def place_near(keys: Sequence[Key], sketch: Sketch, guess: Array) -> Place | None:
    """Track from the key frames that overlap the guessed pose; of near ones, the first listed."""
    shares = overlaps(np.stack([key.pose for key in keys]), guess, sketch.size)
    for number in np.argsort(-np.minimum(shares, NEAR), kind="stable")[:TRACKED_KEYS]:
        key = keys[number]
        if shares[number] >= FAR and (fit := track(key.sketch, sketch, between(key.pose, guess))):
            return Place(key, fit.motion, fit)
    return None


def place_anywhere(keys: Sequence[Key], sketch: Sketch) -> Place | None:
    for key in keys:
        if fit := match(key.sketch, sketch):
            return Place(key, fit.motion, fit)
    return None


class Atlas:
    """Places a series of frames, and grows by a key frame wherever none serves."""

    def __init__(self, origin: Sketch, *, photos: bool = False, clean: bool = False) -> None:
        """`photos` are few and far apart: each becomes a key frame, and no effort is spared.

        A `clean` origin holds no passer-by. A camera that leaves it must be seen to do so from the
        origin itself, or it is only something in front that moves.
        """
        self._photos, self._clean = photos, clean
        self.origin = Place(Key(origin, IDENTITY), IDENTITY)
        self.keys = [self.origin.key]  # the most recently used first
        self._searches = 0
        self.resume(self.origin, lambda: origin)

    def resume(self, place: Place, sketch: Callable[[], Sketch]) -> None:
        """Go on from a frame whose place is known. Its sketch is seldom needed."""
        self._last, self._last_sketch, self._lost = place, cache(sketch), 0

    def place(self, sketch: Sketch) -> Place | None:
        """The next frame's place. None if it cannot be found."""
        place = next(filter(None, self._attempts(sketch)), None)
        if place is None:
            self._lost += 1
            return None
        self._use(place.key)
        if not self._serves(place):
            nearer = None if self._photos else place_near(self.keys, sketch, place.pose)
            own = Place(Key(sketch, place.pose, place.key), IDENTITY, place.fit)
            place = nearer if nearer and self._serves(nearer) else own
            self._use(place.key)
        self.resume(place, lambda: sketch)
        return place

    def _attempts(self, sketch: Sketch) -> Iterator[Place | None]:
        """From the cheapest way to the dearest."""
        yield place_near(self.keys, sketch, self._last.pose)
        previous = self._last_sketch()
        shift = guess_shift(previous, sketch)
        yield place_near(self.keys, sketch, shift @ self._last.pose)
        may_step = not (self._clean and is_identity(self._last.pose))
        if may_step:
            yield self._step(previous, sketch, track(previous, sketch, shift))
        if self._photos or self._lost < EAGER or self._lost % RETRY_EVERY == 0:
            yield place_anywhere(self._candidates(), sketch)
            if may_step and all(previous is not key.sketch for key in self.keys):
                yield self._step(previous, sketch, match(previous, sketch))

    def _step(self, previous: Sketch, sketch: Sketch, fit: Fit | None) -> Place | None:
        """Go by the frame before, which becomes a key frame if no other is recognised."""
        if fit is None:
            return None
        if place := place_near(self.keys, sketch, fit.motion @ self._last.pose):
            return place
        if not fit.convincing:
            return None
        return Place(Key(previous, self._last.pose, self._last.key), fit.motion, fit)

    def _serves(self, place: Place) -> bool:
        """Whether the frame's key is near enough that the frame need not become one."""
        if is_identity(place.motion):
            return True
        overlap = float(overlaps(place.motion, IDENTITY, place.key.sketch.size))
        return overlap >= NEAR and not self._photos

    def _candidates(self) -> list[Key]:
        """The latest key frame, and others in turn."""
        latest, *others = self.keys
        start = self._searches * (MATCHED_KEYS - 1) % max(1, len(others))
        self._searches += 1
        return [latest, *(others[start:] + others[:start])[: MATCHED_KEYS - 1]]

    def _use(self, key: Key) -> None:
        self.keys = [key, *(other for other in self.keys if other is not key)]
        if len(self.keys) > MOST_KEYS:
            self.keys.pop().parent = None
