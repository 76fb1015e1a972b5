"""Why some frames do not fit one picture: a cut, a camera that travels, or neither."""

from itertools import pairwise

import cv2
import numpy as np

from ..core.monitor import Monitor
from ..core.text import counted, listed
from ..geometry.homographies import distances, is_identity, project
from ..sampling import Clip
from ..shots.edits import shortest_shot
from ..sources import FrameSource
from .pairs.matching import TOLERANCE, Fit
from .precheck import spread
from .trajectory import Trajectory

PARALLAX_PROBES = 24  # frames in which parallax is looked for
PARALLAX = 0.22  # share of a frame's corners that must show it...
WITNESSES, AMONG = 3, 5  # ...in so many of so many probes in a row; a passer-by is briefer
FEWEST_CORNERS = 24  # any eight fit some epipolar geometry


def cuts(clip: Clip, found: Trajectory) -> list[int]:
    """The frames at which the scene gives way to another, or comes back: a blend's middle.

    Lost frames are only dark or hidden, unless enough of them fit each other or lie in a blend.
    """
    blended = len(clip) - sum(map(len, found.shots))
    if not found.elsewhere or len(found.elsewhere) + blended < shortest_shot(clip):
        return []
    pairs = pairwise(found.shots)
    return [(a.stop + b.start) // 2 for a, b in pairs if found.reaches(a) != found.reaches(b)]


def travel(found: Trajectory) -> int | None:
    """The first frame in which near and far things move differently, if the camera travels.

    Parallax vanishes near each keyframe, so the run that proves it may come long after that.
    """
    fits = {n: p.fit for n, p in found.places.items() if p.fit and not is_identity(p.fit.motion)}
    probes = spread(sorted(fits), PARALLAX_PROBES)
    shows = [_parallax(fits[number]) >= PARALLAX for number in probes]
    travels = any(sum(shows[start : start + AMONG]) >= WITNESSES for start in range(len(shows)))
    return probes[shows.index(True)] if travels else None


def _parallax(fit: Fit) -> float:
    """The share of the corners that fit a rigid scene in depth, but no homography."""
    astray = distances(project(fit.motion, fit.before), fit.after) > 2 * TOLERANCE
    if len(astray) < FEWEST_CORNERS or astray.mean() < PARALLAX:
        return 0
    after = fit.after.astype(np.float32)
    # A fit to few corners has few unknowns, so some may be astray even in a flat scene.
    _, flat = cv2.findHomography(fit.before, after, cv2.RANSAC, TOLERANCE, maxIters=200)
    astray &= flat.ravel() == 0
    geometry, rigid = cv2.findFundamentalMat(fit.before, after, cv2.FM_RANSAC, 0.4, 0.99, 200)
    return 0 if geometry is None else float(np.mean(astray & (rigid.ravel() > 0)))


def warn_about_misfits(
    clip: Clip, found: Trajectory, left_out: list[int], source: FrameSource, monitor: Monitor
) -> None:
    def named(numbers: list[int]) -> str:
        return listed([source.label(clip.samples[number].index) for number in numbers])

    count = counted(len(left_out), "frame")
    if where := cuts(clip, found):
        monitor.warn(
            f"left out {count} of another scene, beyond a cut at {named(where)}, and kept the "
            f"scene of {named([min(found.places)])}; choose one scene with start and end"
        )
    elif left_out:
        hint = "; if the camera is fixed, use no-align" if len(left_out) > len(found.places) else ""
        monitor.warn(
            f"{count} could not be aligned, and had to be left out: {named(left_out)}{hint}"
        )
    if (first := travel(found)) is not None:
        monitor.warn(
            f"the camera travels from about {named([first])} on, so near and far things do not fit "
            "one picture (parallax); choose a part where it only turns, with start and end"
        )
