"""Test whether a tracked motion is the camera's: does it explain the scene better than no motion?

Frames that are far apart in time are compared twice, with the motion undone and as they are. Each
pixel votes for the one that explains it clearly better. Two kinds of footage fool a tracker, and
both lose this vote:

- On a swarm or on waves, some corners always agree by chance. Over a long time, their motion
  explains hardly more pixels than no motion does.
- On plain ground, all corners lie on the objects. But the ground's shading, its dirt and the lens's
  vignetting stay where they are, and vote for no motion once the objects are left out.
"""

import statistics
from typing import Literal, NamedTuple

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY, at_size
from bgmodel.camera.geometry.homographies import between, displacement, overlaps
from bgmodel.core.arrays import Floats, Homography, Mask
from bgmodel.core.frames import Levels, grey, resized, size_of, size_within
from bgmodel.core.medians import median_picture
from bgmodel.core.morphology import eroded, grown
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip, spread

from .precheck import NOTICEABLE_PIXELS
from .trajectory import Trajectory

Cause = Literal["camera", "objects on plain ground", "chance"]

PAIR_COUNT = 8  # pairs of frames that are compared
COMPARED_SIDE = 240  # pixels on the long side
LEAST_OVERLAP = 0.7  # share of the picture that a pair's two frames have in common

# These were tuned on 33 real clips that are tracked, and on generated ones.
OBJECT_LEVELS = 12  # An object differs by more from the median of the unaligned frames.
CLEAR_RATIO, CLEAR_LEVELS = 1.5, 0.15  # For a vote, one error must exceed the other by these.
MAJORITY_RATIO = 1.5  # The winning side needs this many times the other's votes.
DECISIVE_SHARE = 0.08  # It also needs this share of the picture.


class Votes(NamedTuple):
    """Each count of votes is a share of the picture. Those of the ground leave the objects out."""

    for_motion: float = 0
    for_rest: float = 0
    ground_for_motion: float = 0
    ground_for_rest: float = 0


def cause_of_motion(clip: Clip, trajectory: Trajectory, *, pans: bool) -> Cause:
    """Return what the tracker has followed.

    The frames of a pan have little in common, so they need no majority for the motion unless most
    were lost. But a real pan leaves hardly any ground at rest. So there the ground needs no
    majority either, which it lacks where a belt moves along with its objects.
    """
    poses = {number: pose.in_frame for number, pose in trajectory.poses.items()}
    if (votes := _median_votes(clip, poses)) is None:
        return "camera"  # The motion is too brief, or too wide, for any pair to show it.
    has_majority = votes.ground_for_rest >= MAJORITY_RATIO * votes.ground_for_motion
    if votes.ground_for_rest >= DECISIVE_SHARE and (pans or has_majority):
        return "objects on plain ground"
    if pans and len(poses) > len(trajectory.lost):
        return "camera"
    needed = MAJORITY_RATIO * votes.for_rest + DECISIVE_SHARE
    return "camera" if votes.for_motion >= needed else "chance"


def _median_votes(clip: Clip, poses: dict[int, Homography]) -> Votes | None:
    """Return the median over some pairs of frames, or None if no pair shows the motion."""
    numbers, size = sorted(poses), clip.layout.stored_size
    levels, small = Levels.of(clip.cells, clip.layout.dtype), size_within(size, COMPARED_SIDE)

    def picture(number: int) -> Floats:
        return grey(levels.apply(resized(clip.frame(number).planes[0], small))).astype(np.float32)

    def vote(place: int) -> Votes | None:
        other, motion = _partner(place, numbers, poses, size)
        if displacement(motion, size) <= NOTICEABLE_PIXELS:
            return None
        return _votes(picture(numbers[place]), picture(other), median, at_size(motion, size, small))

    median = median_picture([*map(picture, spread(numbers, 2 * PAIR_COUNT + 1))])
    votes = [*filter(None, parallel_map(vote, spread(range(len(numbers)), PAIR_COUNT)))]
    if not votes:
        return None
    # A pair that shows no ground, as in a fade or another light, says nothing about it.
    with_ground = [each for each in votes if each.ground_for_motion + each.ground_for_rest] or votes
    return Votes(
        statistics.median(each.for_motion for each in votes),
        statistics.median(each.for_rest for each in votes),
        statistics.median(each.ground_for_motion for each in with_ground),
        statistics.median(each.ground_for_rest for each in with_ground),
    )


def _partner(
    place: int, numbers: list[int], poses: dict[int, Homography], size: tuple[int, int]
) -> tuple[int, Homography]:
    """Return a frame that is far away in time but overlaps this one, and the motion to it."""
    gap = len(numbers) // 3
    while True:
        other = numbers[place + gap if place + gap < len(numbers) else place - gap]
        motion = between(poses[numbers[place]], poses[other])
        if gap <= 1 or overlaps(motion, IDENTITY, size) > LEAST_OVERLAP:
            return other, motion
        gap //= 2


def _votes(first: Floats, second: Floats, median: Floats, motion: Homography) -> Votes | None:
    """Return the votes of one pair of frames, or None if they have nothing in common."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    moved, reach = (
        cv2.warpPerspective(each, motion, size_of(first), flags=flags)
        for each in (second, np.ones_like(second))
    )
    shared = eroded(reach > 0.999, 5)
    if not shared.any():
        return None

    def errors(other: Floats) -> Floats:
        change = cv2.GaussianBlur(other - first, (0, 0), 1.5)
        return cv2.blur(np.abs(change - np.median(change[shared])), (5, 5))

    is_ground = shared & ~grown(_differs(first, median) | _differs(second, median), 5)
    with_motion, without = errors(moved), errors(second)
    for_motion = without > CLEAR_RATIO * with_motion + CLEAR_LEVELS
    for_rest = with_motion > CLEAR_RATIO * without + CLEAR_LEVELS
    return Votes(
        *(
            np.count_nonzero(side & voters) / np.count_nonzero(shared)
            for voters in (shared, is_ground)
            for side in (for_motion, for_rest)
        )
    )


def _differs(picture: Floats, median: Floats) -> Mask:
    """Return where a picture shows an object that the median lacks."""
    return np.abs(picture - median) > OBJECT_LEVELS
