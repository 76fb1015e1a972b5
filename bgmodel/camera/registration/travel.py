"""Recognise a camera that leaves its place, so that no homography joins its frames.

Sideways, that shows as parallax among the tracked corners. Forward or back, the sky and the horizon
stay where they are, so the camera can pass for a fixed one. But most corners then flow along lines
through one point, the focus of expansion, and the near ones faster than a zoom would move them.
"""

from itertools import combinations

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.homographies import distances, inside, is_identity, project
from bgmodel.core.arrays import Array
from bgmodel.io.sampling import Clip, spread

from .pairs.landmarks import Landmarks
from .pairs.matching import INLIER_PIXELS, PYRAMID_LEVELS, MotionFit, optical_flow
from .pairs.working_image import WorkingImage
from .trajectory import Trajectory

PARALLAX_PROBES = 24  # tuned; frames in which parallax is looked for
PARALLAX_SHARE = 0.22  # tuned; share of a frame's corners that must show it...
# tuned; ...in so many of so many probes in a row; a passer-by is briefer
PARALLAX_RUN_HITS, PARALLAX_RUN_LENGTH = 3, 5
FEWEST_CORNERS = 24  # any eight fit some epipolar geometry

# tuned; pairs of frames that are looked at, and that must show it
EXPANSION_PROBES, FEWEST_EXPANDING = 5, 3
FRAME_GAPS = (1, 4)  # tuned; frames between those of a pair: for a fast camera, and for a slow one
MOVING_PIXELS = 0.5  # tuned; pixels, from which a corner has a direction
RADIAL_COSINE = 0.95  # tuned; the cosine within which that leads from the focus
FLOWING_SHARE = 0.45  # tuned; share of the recognised corners that must flow so
FEWEST_PER_SIDE = 6  # tuned; of them on each side of the focus; a lane of traffic lies on one
DEPTH_RATIO = 2  # tuned; the fast corners' rate of expansion over the slow ones'; in a zoom it is 1
PAIRED_CORNERS = 24  # tuned; corners whose lines are crossed, in search of the focus


def first_parallax(trajectory: Trajectory) -> int | None:
    """Return the first frame in which near and far objects move differently, or None.

    Parallax vanishes near each keyframe, so the run that proves it may come long after that.
    """
    fits = {
        n: p.fit for n, p in trajectory.poses.items() if p.fit and not is_identity(p.fit.motion)
    }
    probes = spread(sorted(fits), PARALLAX_PROBES)
    shows = [_parallax(fits[number]) >= PARALLAX_SHARE for number in probes]
    travels = any(
        sum(shows[start : start + PARALLAX_RUN_LENGTH]) >= PARALLAX_RUN_HITS
        for start in range(len(shows))
    )
    return probes[shows.index(True)] if travels else None


def _parallax(fit: MotionFit) -> float:
    """Return the share of the corners that fit a rigid scene in depth, but no homography."""
    outliers = distances(project(fit.motion, fit.before), fit.after) > 2 * INLIER_PIXELS
    if len(outliers) < FEWEST_CORNERS or outliers.mean() < PARALLAX_SHARE:
        return 0
    after = fit.after.astype(np.float32)
    # A fit to few corners has few unknowns, so some may be outliers even in a flat scene.
    _, flat = cv2.findHomography(fit.before, after, cv2.RANSAC, INLIER_PIXELS, maxIters=200)
    outliers &= flat.ravel() == 0
    geometry, rigid = cv2.findFundamentalMat(fit.before, after, cv2.FM_RANSAC, 0.4, 0.99, 200)
    return 0 if geometry is None else float(np.mean(outliers & (rigid.ravel() > 0)))


def drives(clip: Clip, landmarks: Landmarks) -> bool:
    """Return whether the camera travels forward or back. A view at rest is not even probed."""
    if clip.kind == "photos" or landmarks.find(clip.frame(len(clip) // 2)) is not None:
        return False
    numbers, shown = (
        np.linspace(0, len(clip) - 1 - max(FRAME_GAPS), 2 * EXPANSION_PROBES + 1)[1::2],
        0,
    )
    for done, number in enumerate(numbers.round().astype(int).tolist(), start=1):
        first = WorkingImage.of(clip.frame(number))
        shown += any(
            _expands(first, WorkingImage.of(clip.frame(number + gap))) for gap in FRAME_GAPS
        )
        if shown >= FEWEST_EXPANDING or shown + EXPANSION_PROBES - done < FEWEST_EXPANDING:
            break
    return shown >= FEWEST_EXPANDING


def _expands(first: WorkingImage, second: WorkingImage) -> bool:
    """Return whether most corners flow from one point or towards it.

    The near corners must flow faster than the far ones.
    """
    if len(first.corners) < 2 * FEWEST_PER_SIDE:
        return False
    everything = np.ones(len(first.corners), bool)
    tracked, recognised = optical_flow(first, second, IDENTITY, everything, PYRAMID_LEVELS)
    points, flows = (
        first.corners[recognised] @ (1, 1j),
        (tracked - first.corners)[recognised] @ (1, 1j),
    )
    moves = np.abs(flows) > MOVING_PIXELS
    if moves.sum() < max(2 * FEWEST_PER_SIDE, FLOWING_SHARE * len(points)):
        return False
    points, flows, count = points[moves], flows[moves], len(points)
    if not len(foci := _crossings(points, flows, first)):
        return False
    rates = flows / (points - foci[:, None] + 1e-9)
    rates = np.concatenate([rates, -rates])  # backwards too
    radial = rates.real > RADIAL_COSINE * np.abs(rates)
    best = radial.sum(axis=1).argmax()
    inliers, focus = radial[best], foci[best % len(foci)]
    on_left = int((points.real < focus.real)[inliers].sum())
    if (
        inliers.sum() < FLOWING_SHARE * count
        or min(on_left, inliers.sum() - on_left) < FEWEST_PER_SIDE
    ):
        return False
    ordered = np.sort(rates[best, inliers].real)
    return bool(ordered[-1 - len(ordered) // 7] > DEPTH_RATIO * ordered[len(ordered) // 7])


def _crossings(points: Array, flows: Array, image: WorkingImage) -> Array:
    """Return the complex points in the picture at which some pairs of flow lines meet."""
    some = range(0, len(points), -(-len(points) // PAIRED_CORNERS))
    one, other = np.array(list(combinations(some, 2))).T
    skew = (flows[one].conj() * flows[other]).imag
    along = ((points[other] - points[one]).conj() * flows[other]).imag / np.where(skew, skew, 1e-9)
    foci = points[one] + along * flows[one]
    return foci[inside(np.column_stack([foci.real, foci.imag]), image.box, 0)]
