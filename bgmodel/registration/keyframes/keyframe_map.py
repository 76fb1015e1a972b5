"""A map of the scene, made of keyframes, in which other frames are placed.

A pose is the homography from the map's origin to a working image. A frame is registered to a keyframe
and not to its predecessor, so errors do not add up while the camera stays in known territory.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...core.arrays import Array
from ...geometry.homographies import IDENTITY, at_size, between, displacement, is_identity, overlaps
from ..pairs.matching import CONVINCING, PYRAMID_LEVELS, Fit, guess_shift, match, track
from ..pairs.working_image import WINDOW, WorkingImage
from .prediction import MotionPrediction
from .static_points import StaticPoints, Witness

NEAR = 0.6  # overlap down to which a keyframe serves; below it, the frame becomes one itself
FAR = 0.2  # overlap below which a keyframe is not tried
MATCHED_KEYFRAMES = 6  # that are tried by their features, in one attempt
MOST_KEYFRAMES = 200  # the least recently used gives way, so an endless stream needs bounded memory
EAGER = 3  # frames lost in a row, after which features are matched only now and then
RETRY_EVERY = 8  # frames
MOST = 0.6  # share of the corners in view from which a fit has no rival, however little is in view
TRAIL = 4  # frames that are remembered


@dataclass(eq=False)
class Keyframe:
    image: WorkingImage
    pose: Array
    parent: "Keyframe | None" = None  # from which the pose was found
    fit: Fit | None = None  # and how


@dataclass(frozen=True)
class Pose:
    """A frame's motion from a keyframe. Its pose follows when the key's is corrected."""

    keyframe: Keyframe
    motion: Array
    fit: Fit | None = None

    @property
    def pose(self) -> Array:
        return self.keyframe.pose if is_identity(self.motion) else self.motion @ self.keyframe.pose

    @property
    def full_pose(self) -> Array:
        """The pose in the pixels of full frames."""
        return at_size(self.pose, self.keyframe.image.size, self.keyframe.image.frame_size)


class Located:
    """A frame whose place is known. Its working image is seldom needed."""

    def __init__(self, place: Pose, image: Callable[[], WorkingImage], frames: int = 1) -> None:
        self.place, self._image = place, image
        self.frames = frames  # since the last one that was placed
        self.as_keyframe: Keyframe | None = None

    @cached_property
    def image(self) -> WorkingImage:
        return self._image()


def track_near(
    keyframes: Sequence[Keyframe], image: WorkingImage, guess: Array, levels: int = PYRAMID_LEVELS
) -> Pose | None:
    """Track from the keyframes that overlap the guessed pose.

    The first listed of the near ones is tried, and then the one that shares most of the scene.
    """

    def place(keyframe: Keyframe) -> Pose | None:
        fit = track(keyframe.image, image, between(keyframe.pose, guess), levels)
        return Pose(keyframe, fit.motion, fit) if fit else None

    if len(keyframes) == 1:
        return place(keyframes[0])
    shares = overlaps(np.stack([keyframe.pose for keyframe in keyframes]), guess, image.size)
    first = int(np.minimum(shares, NEAR).argmax())
    if shares[first] < FAR:
        return None
    others = [number for number in np.flatnonzero(shares >= FAR).tolist() if number != first]
    if (found := place(keyframes[first])) or not others:
        return found
    return place(keyframes[max(others, key=lambda n: shares[n] * len(keyframes[n].image.corners))])


def match_anywhere(keyframes: Sequence[Keyframe], image: WorkingImage) -> Pose | None:
    for keyframe in keyframes:
        if fit := match(keyframe.image, image):
            return Pose(keyframe, fit.motion, fit)
    return None


def _share(place: Pose | None) -> float:
    return place.fit.share if place and place.fit else 0


class KeyframeMap:
    """Places a series of frames, and grows by a keyframe wherever none serves."""

    def __init__(self, origin: WorkingImage, *, photos: bool = False, clean: bool = False) -> None:
        """`photos` are few and far apart: each becomes a keyframe, and no effort is spared.

        A `clean` origin holds no passer-by. A camera that leaves it must be seen to do so from the
        origin itself, or it is only something in front that moves.
        """
        self._photos, self._clean = photos, clean
        self.origin = Pose(Keyframe(origin, IDENTITY), IDENTITY)
        self.keyframes = [self.origin.keyframe]  # the most recently used first
        self._searches = 0
        self.resume_after([Located(self.origin, lambda: origin)])

    def resume(self, place: Pose, image: Callable[[], WorkingImage]) -> None:
        """Go on from the next frame, whose place is known."""
        self.resume_after([*self._trail, Located(place, image, self.lost + 1)])

    def resume_after(self, frames: Sequence[Located]) -> None:
        """Go on from the last of a series of frames."""
        self._trail: deque[Located] = deque(frames, TRAIL)
        self.lost = 0  # frames in a row

    @property
    def _last(self) -> Pose:
        return self._trail[-1].place

    def place(self, image: WorkingImage, *, may_leap: bool = True) -> Pose | None:
        """The next frame's place. None if it cannot be found.

        Unless the camera `may_leap`, a fit beyond its reach is taken for one to a car, or to the
        next dash on a road.
        """
        prediction = self._prediction
        found = filter(None, self._attempts(image, prediction))
        place = next((p for p in found if may_leap or self._is_within_reach(p, prediction)), None)
        if place is None:
            self.lost += 1
            return None
        self._use(place.keyframe)
        if not self._serves(place):
            nearer = None if self._photos else track_near(self.keyframes, image, place.pose)
            if nearer and self._serves(nearer):
                place = nearer
            else:
                place = Pose(self._keyframe(image, place, list(self._trail)), IDENTITY, place.fit)
            self._use(place.keyframe)
        self.resume(place, lambda: image)
        return place

    def _attempts(self, image: WorkingImage, prediction: MotionPrediction) -> Iterator[Pose | None]:
        """From the cheapest way to the dearest."""
        place, velocity = track_near(self.keyframes, image, self._last.pose), prediction.velocity
        if _share(place) >= MOST:
            yield place
        shift = guess_shift(self._trail[-1].image, image)
        shifted = self._rival(image, place, shift, PYRAMID_LEVELS)
        paced = (
            None if velocity is None else self._rival(image, place, velocity, 1)
        )  # 2 sees only cars
        best = max(paced, shifted, key=_share)
        if _share(best) >= max(CONVINCING, _share(place)):  # a railing may have slipped by a bar
            yield best
        yield from (place, shifted, paced)
        may_step = not (self._clean and is_identity(self._last.pose))
        if may_step:
            yield self._step(image, track(self._last_keyframe().image, image, shift))
            if velocity is not None:
                yield self._step(image, track(self._last_keyframe().image, image, velocity, 1))
        if self._photos or self.lost < EAGER or self.lost % RETRY_EVERY == 0:
            yield match_anywhere(self._candidates(), image)
            if may_step and self._last_keyframe() not in self.keyframes:
                yield self._step(image, match(self._last_keyframe().image, image))

    def _rival(
        self, image: WorkingImage, place: Pose | None, step: Array, levels: int
    ) -> Pose | None:
        """The place near another guess at the step, unless that only leads to the same."""
        guess = step @ self._last.pose
        if place and displacement(between(place.pose, guess), image.size) < WINDOW / 4:
            return None
        return track_near(self.keyframes, image, guess, levels)

    @property
    def _prediction(self) -> MotionPrediction:
        steps = [
            IDENTITY + (between(first.place.pose, second.place.pose) - IDENTITY) / second.frames
            for first, second in pairwise(() if self._photos else self._trail)
        ]
        return MotionPrediction(steps, self.lost, self.origin.keyframe.image.size)

    def _is_within_reach(self, place: Pose, prediction: MotionPrediction) -> bool:
        """A camera at rest may be off to any other stop."""
        step = between(self._last.pose, place.pose)
        return prediction.allows(step) or (prediction.is_at_rest and _share(place) >= CONVINCING)

    def _step(self, image: WorkingImage, fit: Fit | None) -> Pose | None:
        """Go by the frame before, which becomes a keyframe if no other is recognised."""
        if fit is None:
            return None
        if place := track_near(self.keyframes, image, fit.motion @ self._last.pose):
            return place
        if not (fit.convincing or self._prediction.keeps_velocity(fit.motion)):
            return None
        return Pose(self._last_keyframe(), fit.motion, fit)

    def _last_keyframe(self) -> Keyframe:
        """The frame before, as a keyframe. It may be one already."""
        *earlier, last = self._trail
        if np.array_equal(last.image.picture, last.place.keyframe.image.picture):
            return last.place.keyframe
        last.as_keyframe = last.as_keyframe or self._keyframe(last.image, last.place, earlier)
        return last.as_keyframe

    def _keyframe(self, image: WorkingImage, place: Pose, earlier: list[Located]) -> Keyframe:
        """A video's keyframe keeps only the corners that its own key or earlier frames confirm."""
        if self._photos:
            return Keyframe(image, place.pose, place.keyframe, place.fit)

        def witnesses(frames: list[Located]) -> list[Witness]:
            return [(each.image, between(place.pose, each.place.pose)) for each in frames]

        parent = (place.keyframe.image, between(place.pose, place.keyframe.pose))
        static = StaticPoints(image, [parent, *witnesses(earlier[:1])], witnesses(earlier[-1:]))
        return Keyframe(static, place.pose, place.keyframe, place.fit)

    def _serves(self, place: Pose) -> bool:
        """Whether the frame's key is near enough that the frame need not become one."""
        if is_identity(place.motion):
            return True
        overlap = float(overlaps(place.motion, IDENTITY, place.keyframe.image.size))
        return overlap >= NEAR and not self._photos

    def _candidates(self) -> list[Keyframe]:
        """The latest keyframe, and others in turn."""
        latest, *others = self.keyframes
        start = self._searches * (MATCHED_KEYFRAMES - 1) % max(1, len(others))
        self._searches += 1
        return [latest, *(others[start:] + others[:start])[: MATCHED_KEYFRAMES - 1]]

    def _use(self, keyframe: Keyframe) -> None:
        self.keyframes = [keyframe, *(other for other in self.keyframes if other is not keyframe)]
        if len(self.keyframes) > MOST_KEYFRAMES:
            self.keyframes.pop().parent = None
