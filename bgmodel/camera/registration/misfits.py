"""Explain why some frames do not fit one picture: a cut, a camera that travels, or neither."""

from itertools import pairwise

from bgmodel.camera.shots import shortest_shot
from bgmodel.core import monitor
from bgmodel.core.text import counted, listed
from bgmodel.io.sampling import Clip
from bgmodel.io.sources import FrameSource

from .result import Registration
from .trajectory import Trajectory
from .travel import first_parallax


def cuts(clip: Clip, trajectory: Trajectory) -> list[int]:
    """Return the indices at which the scene gives way to another, or comes back.

    For a blend, that is its middle.

    Lost frames are only dark or hidden, unless enough of them fit each other or lie in a blend.
    """
    blended = len(clip) - sum(map(len, trajectory.shots))
    if not trajectory.elsewhere or len(trajectory.elsewhere) + blended < shortest_shot(clip):
        return []
    changes = [
        (a, b)
        for a, b in pairwise(trajectory.shots)
        if trajectory.reaches(a) != trajectory.reaches(b)
    ]
    if changes and clip.kind == "photos":  # whose shots are not in the order of the input
        frames = sorted((s.index, n in trajectory.poses) for n, s in enumerate(clip.samples))
        return [index for (_, before), (index, now) in pairwise(frames) if now != before]
    return [clip.samples[(a.stop + b.start) // 2].index for a, b in changes]


def warn_about_misfits(
    clip: Clip, trajectory: Trajectory, registration: Registration, source: FrameSource
) -> None:
    """Warn about frames that were left out, and about parallax."""

    def named(indices: list[int]) -> str:
        return listed([source.label(index) for index in sorted(indices)])

    left_out = [index for index, why in registration.left_out.items() if why != "passed over"]
    count = counted(len(left_out), "frame")
    if where := cuts(clip, trajectory):
        monitor.warn(
            f"left out {count} of another scene, beyond a cut at {named(where)}, and kept the "
            f"scene of {named([min(registration.poses)])}; choose one scene with --start and --end"
        )
    elif left_out:
        most = len(left_out) > len(trajectory.poses)
        hint = "; if the camera is fixed, use --no-align" if most else ""
        monitor.warn(
            f"{count} could not be aligned, and had to be left out: {named(left_out)}{hint}"
        )
    if (first := first_parallax(trajectory)) is not None:
        monitor.warn(
            f"the camera travels from about {named([clip.samples[first].index])} on, so near and "
            "far objects do not fit one picture (parallax); choose a part where it only "
            "turns, with "
            "--start and --end"
        )
