"""Find the camera's motion between two working images, whatever else moves in them."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY, shifting
from bgmodel.camera.geometry.bars import CAPTION_SHARE
from bgmodel.camera.geometry.homographies import (
    distances,
    extent,
    inside,
    is_identity,
    outline,
    project,
    warp,
)
from bgmodel.core.arrays import Array, Floats, Homography, Mask, Points
from bgmodel.core.frames import resized

from .motion_models import ENOUGH_FOR_PERSPECTIVE, simplest_motion
from .working_image import PATCH_PIXELS, WorkingImage

PYRAMID_LEVELS = 2  # above the working image: tracking reaches about 20 pixels beyond the guess
STOP_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.04)  # steps, pixels
# tuned; of a corner's contrast: a tracked patch that differs by more is another thing
MISMATCH_SHARE = 0.9
INLIER_PIXELS = 1.0  # tuned; pixels of residual, within which a corner is an inlier
FEWEST_CORNERS = 10  # tuned; inliers
FEWEST_AT_REST = 6  # tuned; corners that show that it has not moved: more than a logo has
UNCHANGED_SHARE = 0.45  # tuned; of a corner's contrast: a patch that differs by less has not moved
CONVINCING_SHARE = 0.35  # tuned; share of the corners, and of the picture
SMALLEST_SHARE = 0.12  # tuned; of the corners in view, likewise
# tuned; of the area that they span: the scene's corners lie all over the picture
SMALLEST_EXTENT = 0.3
# tuned; turn or zoom left by a guess, from which the corners are tracked once more
RETRACK_DEFORMATION = 0.03
LOWE_RATIO = 0.8  # Lowe's ratio of the best to the second best match of a feature
COARSE_SIDE = 96  # pixels on the long side at which a large shift is looked for


@dataclass(frozen=True)
class MotionFit:
    """This holds a motion from one working image to another, and the evidence for it."""

    motion: Homography  # exactly the identity if the camera has not moved
    before: Points  # the corners that were recognised
    after: Points  # where they went
    inliers: Mask  # (n,) bool: which of them went with the camera
    start: WorkingImage
    in_view: int  # corners that were looked for

    @property
    def share(self) -> float:
        """Return the inlier ratio: the inliers divided by the corners in view."""
        return float(self.inliers.sum() / self.in_view)

    @property
    def spread(self) -> float:
        """Return the share of the picture that the inliers span."""
        return extent(self.before[self.inliers]) / extent(outline(self.start.box))

    @property
    def convincing(self) -> bool:
        """Return whether so much moves together that it is hardly an object."""
        return min(self.share, self.spread) >= CONVINCING_SHARE


def track(
    first: WorkingImage,
    second: WorkingImage,
    guess: Homography = IDENTITY,
    levels: int = PYRAMID_LEVELS,
) -> MotionFit | None:
    """Correct a guess at the motion by sparse optical flow, or return None if nothing fits."""
    fit = _track(first, second, guess, levels)
    if fit and is_identity(fit.motion):
        return fit
    if rest := _at_rest(first, second, fit):
        return rest
    if fit is None:
        return None
    correction = project(fit.motion, fit.before) - project(guess, fit.before)
    if np.ptp(correction, axis=0).max() < RETRACK_DEFORMATION * max(first.size):
        return fit
    return _track(first, second, fit.motion, min(1, levels))


def _at_rest(
    first: WorkingImage, second: WorkingImage, alternative: MotionFit | None
) -> MotionFit | None:
    """Return the identity if enough of the scene shows unmoved between large objects."""
    x, y = first.corners.astype(int).T
    change = cv2.blur(cv2.absdiff(first.picture, second.picture), (PATCH_PIXELS, PATCH_PIXELS))[
        y, x
    ]
    is_scene = first.is_pointed & (np.abs(y / first.size[1] - 0.5) < 0.5 - CAPTION_SHARE)
    resting = first.corners[(change < UNCHANGED_SHARE * first.contrasts) & is_scene]
    fewest = FEWEST_AT_REST
    if alternative and len(resting) >= fewest:
        resting = resting[
            distances(project(alternative.motion, resting), resting) > 2 * INLIER_PIXELS
        ]
        fewest = max(fewest, alternative.inliers.sum() // 4)
    if len(resting) < fewest:
        return None
    fit = MotionFit(
        IDENTITY, resting, resting, np.ones(len(resting), bool), first, len(first.corners)
    )
    return fit if fit.spread > SMALLEST_EXTENT / 3 else None


def guess_shift(first: WorkingImage, second: WorkingImage) -> Homography:
    """Guess the motion as a plain shift, by phase correlation.

    The shift may be up to about a third of the picture.
    """
    factor = max(1, max(first.size) // COARSE_SIDE)
    size = (max(2, first.size[0] // factor), max(2, first.size[1] // factor))
    one, other = (resized(each.picture, size).astype(np.float32) for each in (first, second))
    (x, y), _ = cv2.phaseCorrelate(one - one.mean(), other - other.mean())
    return shifting(x * first.size[0] / size[0], y * first.size[1] / size[1])


def match(first: WorkingImage, second: WorkingImage) -> MotionFit | None:
    """Find a motion of any size from matched features, and confirm it by tracking."""
    if min(len(first.corners), len(second.corners)) < FEWEST_CORNERS:
        return None
    (points, descriptors), (others, other_descriptors) = first.features, second.features
    if min(len(points), len(others)) < FEWEST_CORNERS:
        return None
    nearest = cv2.BFMatcher().knnMatch(descriptors, other_descriptors, 2)
    pairs = [(a.queryIdx, a.trainIdx) for a, b in nearest if a.distance < LOWE_RATIO * b.distance]
    before, after = points[[n for n, _ in pairs]], others[[n for _, n in pairs]]
    for _ in range(2):  # the largest group of matches may belong to an object
        if len(before) < FEWEST_CORNERS / 2:
            break
        guess, agree = _rough_motion(before, after, max(first.size))
        if guess is not None:
            if fit := track(first, second, guess):
                return fit
            if fit := _by_features_alone(first, before, after, guess):
                return fit
        before, after = before[~agree], after[~agree]
    return None


def _by_features_alone(
    first: WorkingImage, before: Points, after: Points, guess: Homography
) -> MotionFit | None:
    """Fit a motion to matched features.

    In a crowd, they are found in gaps too narrow for a tracked patch.
    """
    near = distances(project(guess, before), after) < 3 * INLIER_PIXELS
    motion, inliers = _fit(before, after, near, first)
    fit = MotionFit(motion, before, after, inliers, first, len(before))
    # Many features of one image may match the same one of the other, so both must be spanned.
    spread = min(fit.spread, extent(after[inliers]) / extent(outline(first.box)))
    return fit if inliers.sum() >= 2 * FEWEST_CORNERS and spread > SMALLEST_EXTENT / 2 else None


def _rough_motion(before: Points, after: Points, side: int) -> tuple[Floats | None, Mask]:
    """Return the motion that most matches share, and a mask of those matches."""
    similarity, agree = cv2.estimateAffinePartial2D(before, after, None, cv2.RANSAC, side / 100)
    if similarity is None:
        return None, np.ones(len(before), bool)
    homography, fits = cv2.findHomography(before, after, cv2.USAC_MAGSAC, 2 * INLIER_PIXELS)
    if homography is not None and fits.sum() >= max(ENOUGH_FOR_PERSPECTIVE, agree.sum()):
        return homography, fits.ravel() > 0
    return np.vstack([similarity, IDENTITY[2]]), agree.ravel() > 0


def optical_flow(
    first: WorkingImage,
    second: WorkingImage,
    guess: Homography,
    chosen: Array,
    levels: int,
    window: int = PATCH_PIXELS,
) -> tuple[Floats, Mask]:
    """Return where the chosen corners go once the guess is undone, and which are recognised."""
    corners = first.corners[chosen]
    # With the guess undone, what is left is nearly a shift, which is all that a patch can follow.
    picture = second.picture if is_identity(guess) else warp(second.picture, guess, first.size)
    tracked, found, mismatch = cv2.calcOpticalFlowPyrLK(
        first.picture,
        picture,
        corners,
        corners.copy(),
        winSize=(window, window),
        maxLevel=levels,
        criteria=STOP_CRITERIA,
    )
    mismatch = np.where(found > 0, mismatch, np.inf).ravel()
    return tracked, mismatch < MISMATCH_SHARE * first.contrasts[chosen]


def _track(
    first: WorkingImage, second: WorkingImage, guess: Homography, levels: int
) -> MotionFit | None:
    """Track the corners once from a guess, and fit a motion if enough of them agree."""
    in_view = inside(project(guess, first.corners), second.box, PATCH_PIXELS / 2)
    corners = first.corners[in_view]
    if len(corners) < FEWEST_CORNERS:
        return None
    tracked, recognised = optical_flow(first, second, guess, in_view, levels)
    before, tracked = corners[recognised], tracked[recognised]
    fewest = max(FEWEST_CORNERS, SMALLEST_SHARE * len(corners))
    if len(before) < fewest:
        return None
    after = project(guess, tracked)
    _, agree = cv2.estimateAffinePartial2D(
        before, tracked, ransacReprojThreshold=INLIER_PIXELS, confidence=0.999, refineIters=0
    )
    motion, inliers = _fit(before, after, agree.ravel() > 0, first)
    if inliers.sum() < fewest or extent(before[inliers]) < SMALLEST_EXTENT * extent(corners):
        return None
    return MotionFit(motion, before, after, inliers, first, len(corners))


def _fit(before: Points, after: Points, inliers: Mask, start: WorkingImage) -> tuple[Floats, Mask]:
    """Return the simplest motion that explains the corners, starting from the `inliers`."""
    motion: Homography = IDENTITY
    for _ in range(2):
        if inliers.sum() < FEWEST_CORNERS:
            return motion, inliers
        motion = simplest_motion(before[inliers], after[inliers], start.size, start.curvature)
        residuals = distances(project(motion, before), after)
        noise = float(np.sort(residuals[inliers])[inliers.sum() // 2])
        earlier, inliers = (
            inliers,
            residuals < min(max(3 * noise, INLIER_PIXELS / 3), 1.5 * INLIER_PIXELS),
        )
        if np.count_nonzero(inliers != earlier) <= len(inliers) // 20:
            break
    shifts = distances(before, after)
    resting = np.count_nonzero(shifts < max(start.still, 1.5 * noise))
    if resting >= max(FEWEST_CORNERS, inliers.sum() / 2):
        return IDENTITY, shifts < INLIER_PIXELS
    return motion, inliers
