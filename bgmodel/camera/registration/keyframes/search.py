"""Locate one frame among keyframes: for clips, for streams, and for any single pair."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from bgmodel.camera.geometry.homographies import between, displacement, overlaps
from bgmodel.camera.registration.pairs.matching import (
    CONVINCING_SHARE,
    PYRAMID_LEVELS,
    MotionFit,
    guess_shift,
    match,
    track,
)
from bgmodel.camera.registration.pairs.working_image import PATCH_PIXELS, WorkingImage
from bgmodel.core.arrays import Floats, Homography

from .pose import Keyframe, Located, Pose
from .prediction import MotionPrediction

NEAR_OVERLAP = 0.6  # tuned; overlap down to which a keyframe serves
LEAST_OVERLAP = 0.2  # tuned; overlap below which a keyframe is not tried
MATCHED_KEYFRAMES = 6  # tuned; that are tried by their features, in one search
DECISIVE_INLIER_SHARE = 0.6  # tuned; share of inliers from which no other guess is tried


def search(
    image: WorkingImage,
    keyframes: Sequence[Keyframe],
    guesses: Iterable[Homography],
    neighbour: Located,
    *,
    prediction: MotionPrediction | None = None,
    bridge: Callable[[], Keyframe] | None = None,
    to_match: Iterable[Keyframe] = (),
) -> Iterator[Pose]:
    """Yield the poses that the image may have, from the cheapest to find to the most expensive.

    1. Corners are tracked from the keyframes around each of the `guesses`.
    2. The guess is renewed from a `neighbour`, by phase correlation and by the `prediction` of a
       moving camera. These may outrank a weak first fit, since a railing can slip by a bar.
    3. The frame is tracked from the neighbour itself, which `bridge` makes a keyframe.
    4. SIFT features are matched with the keyframes `to_match`, wherever they lie.
    """
    tracked = next(filter(None, (track_near(keyframes, image, guess) for guess in guesses)), None)
    if tracked and (prediction is None or tracked.inlier_share >= DECISIVE_INLIER_SHARE):
        yield tracked

    steps = [(guess_shift(neighbour.image, image), PYRAMID_LEVELS)]
    if prediction and (velocity := prediction.velocity) is not None:
        steps.append((velocity, 1))  # a coarser level would see only the cars
    renewed = [(step @ neighbour.pose.matrix, levels) for step, levels in steps]
    candidates = [
        pose
        for guess, levels in renewed
        if not _leads_to(tracked, guess) and (pose := track_near(keyframes, image, guess, levels))
    ]
    least = max(CONVINCING_SHARE, tracked.inlier_share if tracked else 0)
    if (
        candidates
        and (best := max(candidates[::-1], key=lambda pose: pose.inlier_share)).inlier_share
        >= least
    ):
        yield best
    yield from filter(None, [tracked, *candidates])

    if bridge and prediction:
        for step, levels in steps:
            if fit := track(bridge().image, image, step, levels):
                yield from _across(bridge(), fit, keyframes, image, prediction)
    for keyframe in to_match:
        if fit := match(keyframe.image, image):
            yield Pose(keyframe, fit.motion, fit)
            break


def track_near(
    keyframes: Sequence[Keyframe],
    image: WorkingImage,
    guess: Homography,
    levels: int = PYRAMID_LEVELS,
) -> Pose | None:
    """Track from the keyframes that overlap the guessed pose.

    The first listed of the near ones is tried, and then the one that shares most of the scene.
    """

    def tracked_from(keyframe: Keyframe) -> Pose | None:
        fit = track(keyframe.image, image, between(keyframe.pose, guess), levels)
        return Pose(keyframe, fit.motion, fit) if fit else None

    if len(keyframes) == 1:
        return tracked_from(keyframes[0])
    shares = _overlaps(keyframes, guess)
    first = int(np.minimum(shares, NEAR_OVERLAP).argmax())
    if shares[first] < LEAST_OVERLAP:
        return None
    others = [
        number for number in np.flatnonzero(shares >= LEAST_OVERLAP).tolist() if number != first
    ]
    if (pose := tracked_from(keyframes[first])) or not others:
        return pose
    second = max(others, key=lambda n: shares[n] * len(keyframes[n].image.corners))
    return tracked_from(keyframes[second])


def by_overlap(keyframes: Sequence[Keyframe], pose: Homography) -> list[Keyframe]:
    """Sort the keyframes by their overlap with a pose, the largest first."""
    return [keyframes[number] for number in np.argsort(-_overlaps(keyframes, pose))]


def _overlaps(keyframes: Sequence[Keyframe], pose: Homography) -> Floats:
    return overlaps(np.stack([each.pose for each in keyframes]), pose, keyframes[0].image.size)


def _leads_to(pose: Pose | None, guess: Homography) -> bool:
    """Return whether tracking from this guess would only find the same pose again."""
    if pose is None:
        return False
    return displacement(between(pose.matrix, guess), pose.keyframe.image.size) < PATCH_PIXELS / 4


def _across(
    bridge: Keyframe,
    fit: MotionFit,
    keyframes: Sequence[Keyframe],
    image: WorkingImage,
    prediction: MotionPrediction,
) -> Iterator[Pose]:
    """Yield the pose after a step from the bridge.

    An older keyframe is preferred, since it drifts less.
    """
    if pose := track_near(keyframes, image, fit.motion @ bridge.pose):
        yield pose
    elif fit.convincing or prediction.keeps_velocity(fit.motion):
        yield Pose(bridge, fit.motion, fit)
