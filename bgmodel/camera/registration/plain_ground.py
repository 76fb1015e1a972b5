"""Whether a tracked motion belongs to objects on plain ground, before a fixed camera.

There all corners lie on the objects, so a tracker follows those. But plain ground is evidence too:
its shading, its dirt and the lens's vignetting stay where they are. So each pixel outside the
objects votes for the motion or for none, by which of the two explains it better.
"""

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY, at_size
from bgmodel.camera.geometry.homographies import between, displacement, overlaps
from bgmodel.core.arrays import Floats, Homography, Mask
from bgmodel.core.frames import Levels, grey, resized, size_of, size_within
from bgmodel.core.medians import median_picture
from bgmodel.core.morphology import eroded, grown
from bgmodel.io.sampling import Clip, spread

from .precheck import NOTICEABLE

PAIRS = 8  # of frames that are compared
COMPARED_SIDE = 240  # pixels on the long side
LEAST_OVERLAP = 0.7  # of a pair's two frames

# These were tuned on 19 tracked clips.
OBJECT_LEVELS = 12  # by which an object differs from the unaligned frames' median
CLEAR_RATIO, CLEAR_LEVELS = 1.5, 0.15  # by which one error must exceed the other, for a vote
FEWEST_VOTES = 0.08  # share of the picture that must vote for no motion
VOTE_RATIO = 1.5  # times the votes for the motion, that those must reach


def ground_is_at_rest(clip: Clip, poses: dict[int, Homography], *, pans: bool) -> bool:
    """Take the poses of the tracked frames, by their numbers in the clip.

    A real pan leaves hardly any ground that looks the same in all frames. So there the votes for no
    motion need no majority, which they lack where a belt moves along with its objects.
    """
    numbers, size = sorted(poses), clip.layout.stored_size
    levels, small = Levels.of(clip.cells, clip.layout.dtype), size_within(size, COMPARED_SIDE)

    def picture(number: int) -> Floats:
        return grey(levels.apply(resized(clip.frame(number).planes[0], small))).astype(np.float32)

    firsts = {place: picture(numbers[place]) for place in spread(range(len(numbers)), PAIRS)}
    median = median_picture([*map(picture, spread(numbers, 2 * PAIRS + 1))])
    votes = []
    for place, first in firsts.items():
        other, motion = _partner(place, numbers, poses, size)
        if displacement(motion, size) > NOTICEABLE:
            votes.append(_votes(first, picture(other), median, at_size(motion, size, small)))
    votes = [each for each in votes if each.any()]
    for_motion, for_rest = np.median(votes, axis=0) if votes else (0, 0)
    return bool(for_rest >= FEWEST_VOTES and (pans or for_rest >= VOTE_RATIO * for_motion))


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


def _votes(first: Floats, second: Floats, median: Floats, motion: Homography) -> Floats:
    """Return the shares of the picture that vote for the motion, and for none."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    moved, reach = (
        cv2.warpPerspective(each, motion, size_of(first), flags=flags)
        for each in (second, np.ones_like(second))
    )
    shared = eroded(reach > 0.999, 5)
    if not shared.any():
        return np.zeros(2)

    def errors(other: Floats) -> Floats:
        change = cv2.GaussianBlur(other - first, (0, 0), 1.5)
        return cv2.blur(np.abs(change - np.median(change[shared])), (5, 5))

    is_ground = shared & ~grown(_differs(first, median) | _differs(second, median), 5)
    with_motion, without = errors(moved)[is_ground], errors(second)[is_ground]
    pairs = (without, with_motion), (with_motion, without)
    return np.array([np.sum(a > CLEAR_RATIO * b + CLEAR_LEVELS) for a, b in pairs]) / shared.sum()


def _differs(picture: Floats, median: Floats) -> Mask:
    return np.abs(picture - median) > OBJECT_LEVELS
