"""Decide whether the camera moves. Backgrounds and masks both go by this one answer.

Only a live run, which has no clip, decides as it goes: see `stream.py`.
"""

from dataclasses import replace

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.homographies import (
    between,
    corners,
    displacement,
    distances,
    is_identity,
    overlaps,
    project,
)
from bgmodel.core import monitor
from bgmodel.core.arrays import Homography, Size
from bgmodel.core.settings import Reading
from bgmodel.core.text import counted
from bgmodel.io.sampling import Clip
from bgmodel.io.sources import FrameSource

from .locator import Locator
from .misfits import cuts, warn_about_misfits
from .pairs.landmarks import Landmarks
from .pairs.working_image import STILL_PIXELS
from .precheck import MEDIAN_VIEW_FRAMES, NOTICEABLE_PIXELS, Verdict, precheck
from .result import Motion, Reason, Registration
from .trajectory import Trajectory, track_clip
from .travel import drives
from .voting import cause_of_motion

# tuned; a frame that shares less with the reference view is more than shaken
PANNING_OVERLAP = 0.75
CANDIDATE_FRAMES = 60  # frames that are considered for the reference view


def register(clip: Clip, source: FrameSource, reading: Reading) -> Registration:
    """Decide whether the camera moves, and find the pose of each frame.

    A quick look settles most fixed cameras. Any other is tracked, and a vote of its pixels then
    tests whether the motion is the camera's.

    Args:
        clip: The frames that were kept.
        source: The input, whose frames the warnings name.
        reading: Says whether alignment is forced, forbidden or left open.

    Returns:
        The kind of motion, a 3×3 pose for each usable frame, and why any other is left out.
    """
    at_rest = {sample.index: IDENTITY for sample in clip.samples}
    if reading.align is False:
        return Registration("unchecked", at_rest, None)
    landmarks = Landmarks.of([clip.frame(number) for number in clip.spread(MEDIAN_VIEW_FRAMES)])
    trajectory = _track_unless_fixed(clip, landmarks, reading)
    registration = _from_trajectory(clip, trajectory, reading) if trajectory else None
    is_open = reading.align is None and not reading.panorama and clip.kind == "video"
    cause = "camera"
    if is_open and trajectory and registration and registration.moves:
        cause = cause_of_motion(clip, trajectory, pans=registration.pans)
    # No pose can make up for a camera that drives, and objects on plain ground can look like one.
    if cause != "objects on plain ground" and drives(clip, landmarks):
        monitor.warn(
            "the camera travels forward or back, so no one picture fits the frames and this one is "
            "smeared; choose a part where it stands or only turns, with --start and --end"
        )
    if cause == "chance":
        monitor.warn(
            "the dominant motion seems to come from objects, not the camera, so the frames were "
            "not aligned; if the result is smeared, use --align"
        )
        return Registration("fixed", at_rest, None)
    if trajectory and registration and cause == "camera":
        is_only_hidden = _lost_are_hidden(clip, trajectory, reading, moves=False)
        if registration.moves or not is_only_hidden:
            warn_about_misfits(clip, trajectory, registration, source)
            return registration
    return Registration("fixed", at_rest, Locator.facing(clip.frame(len(clip) // 2), landmarks))


def _track_unless_fixed(clip: Clip, landmarks: Landmarks, reading: Reading) -> Trajectory | None:
    """Track the camera, or return None if it seems fixed or cannot be tracked.

    In doubt, the frames are tracked if a panorama is asked for, or if they are a series.
    """
    if len(clip) == 1:
        return None
    verdict = Verdict.MOVING if reading.align else precheck(clip, landmarks)
    is_wanted = verdict is Verdict.MOVING or reading.panorama
    if verdict is not Verdict.FIXED and (is_wanted or clip.kind == "series"):
        trajectory = track_clip(clip, may_thin=reading.max_frames is None)
        found, lost = len(trajectory.poses), len(trajectory.lost)
        if found > (1 if is_wanted else lost):
            return trajectory
        if reading.align:
            frames = counted(len(clip), "frame")
            monitor.warn(f"{frames} could not be aligned, and were used as they are")
        if is_wanted:
            return None
        if found > lost / 2:
            verdict = Verdict.SUSPECT
    if verdict is Verdict.SUSPECT:
        monitor.warn(
            "no part of the view stays at rest, but it is not clear that the camera moves, so the "
            "frames were not aligned; if the result is smeared, use --align"
        )
    return None


def _from_trajectory(clip: Clip, trajectory: Trajectory, reading: Reading) -> Registration:
    """Turn the tracked poses into a registration, with a reason for each frame that has none."""
    size, indices = clip.layout.stored_size, [sample.index for sample in clip.samples]
    poses = {number: pose.in_frame for number, pose in sorted(trajectory.poses.items())}
    reference = _reference_pose(np.stack([*poses.values()]), size)
    motion = _motion(np.stack([*poses.values()]), reference, size, reading)
    if _lost_are_hidden(clip, trajectory, reading, moves=motion != "fixed"):
        poses |= _between_rests(poses, trajectory.lost)

    reasons: dict[int, Reason] = dict.fromkeys(range(len(clip)), "passed over")
    reasons.update(dict.fromkeys(trajectory.lost, "lost"))
    reasons.update(dict.fromkeys(trajectory.elsewhere, "another scene"))
    registration = Registration(
        motion,
        {indices[number]: poses[number] for number in sorted(poses)},
        None,
        {indices[number]: why for number, why in reasons.items() if number not in poses},
        reference,
        trajectory.distortion,
        {indices[number]: pose.fit for number, pose in trajectory.poses.items() if pose.fit},
    )
    lost = [indices[number] for number in trajectory.lost if number not in poses]
    return replace(registration, locator=Locator.after(trajectory, registration.poses, lost))


def _motion(poses: Homography, reference: Homography, size: Size, reading: Reading) -> Motion:
    """Classify the camera as fixed, shaking or panning, by how far its poses stray."""
    furthest = max(displacement(between(reference, pose), size) for pose in poses)
    if furthest <= (STILL_PIXELS if reading.align else NOTICEABLE_PIXELS):
        return "fixed"
    return "panning" if overlaps(poses, reference, size).min() < PANNING_OVERLAP else "shaking"


def _reference_pose(poses: Homography, size: Size) -> Homography:
    """Return the pose that is nearest to most others.

    A square root favours where the camera dwells.
    """

    def remoteness(pose: Homography) -> float:
        shifts = distances(project(pose @ inverses, corners(size)), corners(size)).mean(axis=1)
        return float(np.sqrt(np.minimum(shifts, 3 * max(size))).sum())

    inverses = np.linalg.inv(poses)
    return min(poses[:: -(-len(poses) // CANDIDATE_FRAMES)], key=remoteness)


def _lost_are_hidden(clip: Clip, trajectory: Trajectory, reading: Reading, *, moves: bool) -> bool:
    """Return whether a frame that is lost while the camera rests is only hidden, or dark.

    Lost frames that fit each other show another view, if there is any sign of one.
    """
    looks_away = trajectory.elsewhere and (moves or reading.panorama)
    return not (clip.kind == "photos" or reading.align or looks_away or cuts(clip, trajectory))


def _between_rests(poses: dict[int, Homography], lost: list[int]) -> dict[int, Homography]:
    """Return poses for the lost frames whose two neighbours on each side all have the same pose."""
    known, resting = np.array([*poses]), {}
    for number in lost:
        after = np.searchsorted(known, number)
        around = [poses[n] for n in known[max(0, after - 2) : after + 2]]
        if all(is_identity(between(around[0], pose)) for pose in around):
            resting[number] = around[0]
    return resting
