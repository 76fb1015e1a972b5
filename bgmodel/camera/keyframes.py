"""A map of the scene, made of key frames, in which other frames are placed.

A pose is the homography from the map's origin to a sketch. A frame is registered to a key frame
and not to its predecessor, so errors do not add up while the camera stays in known territory.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Array
from .course import Course
from .geometry import IDENTITY, between, displacement, is_identity, overlaps, resized
from .registration import CONVINCING, PYRAMID_LEVELS, Fit, guess_shift, match, track
from .scenery import Scenery, Witness
from .sketches import WINDOW, Sketch

NEAR = 0.6  # overlap down to which a key frame serves; below it, the frame becomes one itself
FAR = 0.2  # overlap below which a key frame is not tried
MATCHED_KEYS = 6  # that are tried by their features, in one attempt
MOST_KEYS = 200  # the least recently used gives way, so an endless stream needs bounded memory
EAGER = 3  # frames lost in a row, after which features are matched only now and then
RETRY_EVERY = 8  # frames
MOST = 0.6  # share of the corners in view from which a fit has no rival, however little is in view
TRAIL = 4  # frames that are remembered


@dataclass(eq=False)
class Key:
    sketch: Sketch
    pose: Array
    parent: "Key | None" = None  # from which the pose was found
    fit: Fit | None = None  # and how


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


class Placed:
    """A frame whose place is known. Its sketch is seldom needed."""

    def __init__(self, place: Place, sketch: Callable[[], Sketch], frames: int = 1) -> None:
        self.place, self._sketch = place, sketch
        self.frames = frames  # since the last one that was placed
        self.as_key: Key | None = None

    @cached_property
    def sketch(self) -> Sketch:
        return self._sketch()


def place_near(
    keys: Sequence[Key], sketch: Sketch, guess: Array, levels: int = PYRAMID_LEVELS
) -> Place | None:
    """Track from the key frames that overlap the guessed pose.

    The first listed of the near ones is tried, and then the one that shares most of the scene.
    """

    def place(key: Key) -> Place | None:
        fit = track(key.sketch, sketch, between(key.pose, guess), levels)
        return Place(key, fit.motion, fit) if fit else None

    if len(keys) == 1:
        return place(keys[0])
    shares = overlaps(np.stack([key.pose for key in keys]), guess, sketch.size)
    first = int(np.minimum(shares, NEAR).argmax())
    if shares[first] < FAR:
        return None
    others = [number for number in np.flatnonzero(shares >= FAR).tolist() if number != first]
    if (found := place(keys[first])) or not others:
        return found
    return place(keys[max(others, key=lambda n: shares[n] * len(keys[n].sketch.corners))])


def place_anywhere(keys: Sequence[Key], sketch: Sketch) -> Place | None:
    for key in keys:
        if fit := match(key.sketch, sketch):
            return Place(key, fit.motion, fit)
    return None


def _share(place: Place | None) -> float:
    return place.fit.share if place and place.fit else 0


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
        self.resume_after([Placed(self.origin, lambda: origin)])

    def resume(self, place: Place, sketch: Callable[[], Sketch]) -> None:
        """Go on from the next frame, whose place is known."""
        self.resume_after([*self._trail, Placed(place, sketch, self.lost + 1)])

    def resume_after(self, frames: Sequence[Placed]) -> None:
        """Go on from the last of a series of frames."""
        self._trail: deque[Placed] = deque(frames, TRAIL)
        self.lost = 0  # frames in a row

    @property
    def _last(self) -> Place:
        return self._trail[-1].place

    def place(self, sketch: Sketch, *, may_leap: bool = True) -> Place | None:
        """The next frame's place. None if it cannot be found.

        Unless the camera `may_leap`, a fit beyond its reach is taken for one to a car, or to the
        next dash on a road.
        """
        course = self._course
        found = filter(None, self._attempts(sketch, course))
        place = next((p for p in found if may_leap or self._is_within_reach(p, course)), None)
        if place is None:
            self.lost += 1
            return None
        self._use(place.key)
        if not self._serves(place):
            nearer = None if self._photos else place_near(self.keys, sketch, place.pose)
            if nearer and self._serves(nearer):
                place = nearer
            else:
                place = Place(self._key(sketch, place, list(self._trail)), IDENTITY, place.fit)
            self._use(place.key)
        self.resume(place, lambda: sketch)
        return place

    def _attempts(self, sketch: Sketch, course: Course) -> Iterator[Place | None]:
        """From the cheapest way to the dearest."""
        place, pace = place_near(self.keys, sketch, self._last.pose), course.pace
        if _share(place) >= MOST:
            yield place
        shift = guess_shift(self._trail[-1].sketch, sketch)
        shifted = self._rival(sketch, place, shift, PYRAMID_LEVELS)
        paced = None if pace is None else self._rival(sketch, place, pace, 1)  # 2 sees only cars
        best = max(paced, shifted, key=_share)
        if _share(best) >= max(CONVINCING, _share(place)):  # a railing may have slipped by a bar
            yield best
        yield from (place, shifted, paced)
        may_step = not (self._clean and is_identity(self._last.pose))
        if may_step:
            yield self._step(sketch, track(self._last_key().sketch, sketch, shift))
            if pace is not None:
                yield self._step(sketch, track(self._last_key().sketch, sketch, pace, 1))
        if self._photos or self.lost < EAGER or self.lost % RETRY_EVERY == 0:
            yield place_anywhere(self._candidates(), sketch)
            if may_step and self._last_key() not in self.keys:
                yield self._step(sketch, match(self._last_key().sketch, sketch))

    def _rival(self, sketch: Sketch, place: Place | None, step: Array, levels: int) -> Place | None:
        """The place near another guess at the step, unless that only leads to the same."""
        guess = step @ self._last.pose
        if place and displacement(between(place.pose, guess), sketch.size) < WINDOW / 4:
            return None
        return place_near(self.keys, sketch, guess, levels)

    @property
    def _course(self) -> Course:
        steps = [
            IDENTITY + (between(first.place.pose, second.place.pose) - IDENTITY) / second.frames
            for first, second in pairwise(() if self._photos else self._trail)
        ]
        return Course(steps, self.lost, self.origin.key.sketch.size)

    def _is_within_reach(self, place: Place, course: Course) -> bool:
        """A camera at rest may be off to any other stop."""
        step = between(self._last.pose, place.pose)
        return course.allows(step) or (course.is_at_rest and _share(place) >= CONVINCING)

    def _step(self, sketch: Sketch, fit: Fit | None) -> Place | None:
        """Go by the frame before, which becomes a key frame if no other is recognised."""
        if fit is None:
            return None
        if place := place_near(self.keys, sketch, fit.motion @ self._last.pose):
            return place
        if not (fit.convincing or self._course.keeps_pace(fit.motion)):
            return None
        return Place(self._last_key(), fit.motion, fit)

    def _last_key(self) -> Key:
        """The frame before, as a key frame. It may be one already."""
        *earlier, last = self._trail
        if np.array_equal(last.sketch.picture, last.place.key.sketch.picture):
            return last.place.key
        last.as_key = last.as_key or self._key(last.sketch, last.place, earlier)
        return last.as_key

    def _key(self, sketch: Sketch, place: Place, earlier: list[Placed]) -> Key:
        """A video's key frame keeps only the corners that its own key or earlier frames confirm."""
        if self._photos:
            return Key(sketch, place.pose, place.key, place.fit)

        def witnesses(frames: list[Placed]) -> list[Witness]:
            return [(each.sketch, between(place.pose, each.place.pose)) for each in frames]

        parent = (place.key.sketch, between(place.pose, place.key.pose))
        scenery = Scenery(sketch, [parent, *witnesses(earlier[:1])], witnesses(earlier[-1:]))
        return Key(scenery, place.pose, place.key, place.fit)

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
