"""Whether a motion that was tracked is the camera's.

Where all corners lie on a swarm, on drifting particles or on waves, some always agree by chance,
and a tracker follows them from frame to frame. A camera moves the scene's fixed marks, so undoing
its motion makes frames alike however far apart in time they are.
"""

from statistics import median

import cv2

from bgmodel.camera.geometry import at_size
from bgmodel.camera.geometry.homographies import between, displacement, warp
from bgmodel.core.arrays import Array, Homography
from bgmodel.io.sampling import Clip, spread

from .pairs.working_image import WorkingImage
from .precheck import NOTICEABLE
from .trajectory import Trajectory

PAIRS = 6  # of frames that are compared
LEAST_GAIN = 0.15  # share of their mismatch that undoing the motion must remove


def is_borne_out(clip: Clip, trajectory: Trajectory, *, pans: bool) -> bool:
    """Judged on pairs of frames that are a third of the scene's time apart.

    In a pan they have too little in common to compare. It is doubted only if no pair was found,
    and most corners went other ways.
    """
    poses = {number: pose.in_frame for number, pose in trajectory.poses.items()}
    shots = [*filter(trajectory.reaches, trajectory.shots)]
    tried = sorted([*poses, *(n for n in trajectory.lost if any(n in shot for shot in shots))])
    later = tried[len(tried) // 3 :] + tried[: len(tried) // 3]
    pairs = [
        (first, second, between(poses[first], poses[second]))
        for first, second in zip(tried, later, strict=True)
        if first in poses and second in poses
    ]
    if pans:
        shares = [pose.fit.share for pose in trajectory.poses.values() if pose.fit]
        return bool(pairs) or not shares or median(shares) > 0.5
    moved = [pair for pair in pairs if displacement(pair[2], clip.layout.stored_size) > NOTICEABLE]
    if not moved:
        return bool(pairs)  # a motion may repeat, but the frames must at least have been found
    return median(_gain(clip, *moved[n]) for n in spread(range(len(moved)), PAIRS)) >= LEAST_GAIN


def _gain(clip: Clip, first: int, second: int, motion: Homography) -> float:
    one, other = (WorkingImage.of(clip.frame(number)) for number in (first, second))
    steadied = warp(other.picture, at_size(motion, one.frame_size, one.size), one.size)
    before, after = (1 - _correlation(one.picture, each) for each in (other.picture, steadied))
    return 1 - after / max(before, 1e-6)


def _correlation(first: Array, second: Array) -> float:
    return float(cv2.matchTemplate(first, second, cv2.TM_CCOEFF_NORMED)[0, 0])
