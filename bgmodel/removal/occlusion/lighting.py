"""Tell an object that moves from scenery whose light changes.

Sunshine or a headlamp can change a wall's brightness as much as a passer-by does, and the network
may take that wall for an object. But light leaves the wall's edges pointing as they did.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask
from bgmodel.core.frames import grey
from bgmodel.core.medians import median_value
from bgmodel.core.morphology import Regions, byte_mask, eroded, grown

from ..plate import DARK_LEVELS
from .comparison import GhostEvidence

BRIGHTNESS_CHANGE = 0.05  # tuned; the share by which a region must brighten or darken in a frame
STRONG_EDGE_LEVELS = 8  # tuned; per pixel. An edge that is steeper than this counts no more.
SHOWN_SHARE = 0.4  # of a region, that a frame must show for it to be compared there
BLUR_PIXELS = 3  # over which a region's outline, or a frame's border, affects the gradients


def without_relit_scenery(found: Mask, evidence: GhostEvidence, least_change: float) -> Mask:
    """Leave out the regions whose edges stay as they are while their brightness changes.

    Args:
        found: (H, W) marks the regions that the network takes for objects.
        evidence: Holds the picture and the frames, at the same size.
        least_change: How far a region's edges must turn in the median such frame, as one minus the
            cosine. That is 0 for the same edges, and 1 for unrelated ones. The turn in the rest of
            the frame is subtracted, since it comes from noise or imperfect alignment.

    Returns:
        The (H, W) mask of the other regions. It has all those whose brightness is steady, because
        light cannot explain what the network saw there.
    """
    if not found.any():
        return found
    regions, elsewhere = Regions(byte_mask(found)), ~grown(found, BLUR_PIXELS)
    slopes, angles = _gradients(evidence.picture)
    changes, classified = [], evidence.classified
    for frame, exposed, shown in zip(
        classified.pictures, evidence.frames, classified.shown, strict=True
    ):
        own_slopes, own_angles = _gradients(frame)
        weights = np.square(np.maximum(slopes, own_slopes)) * eroded(shown, BLUR_PIXELS)
        turns = weights * (1 - np.cos(angles - own_angles))
        inside = regions.totals(turns) / (regions.totals(weights) + 1)
        outside = turns.sum(where=elsewhere) / (weights.sum(where=elsewhere) + 1)
        has_changed = _brightness_changes(regions, exposed, shown, evidence.picture)
        changes.append(np.where(has_changed, inside - outside, np.nan))
    known = [each[np.isfinite(each)] for each in np.transpose(changes)]
    is_kept = [len(each) == 0 or median_value(each) > least_change for each in known]
    return regions.mask(np.array(is_kept)) > 0


def _brightness_changes(regions: Regions, frame: Array, shown: Mask, picture: Array) -> Mask:
    """Return for each region whether the frame shows it brighter or darker, in any channel."""
    areas = regions.totals(shown)
    own, usual = (
        np.array([regions.totals(plane * shown) for plane in cv2.split(each)])
        + (DARK_LEVELS * areas + 1)
        for each in (frame, picture)
    )
    has_changed = np.abs(np.log(own / usual)).max(axis=0) > BRIGHTNESS_CHANGE
    return np.logical_and(has_changed, areas > SHOWN_SHARE * regions.areas)


def _gradients(picture: Array) -> tuple[Array, Array]:
    """Return each pixel's slope in levels per pixel, up to a strong edge's, and its direction."""
    luma = grey(picture)
    across, down = (cv2.Sobel(luma, cv2.CV_32F, x, 1 - x, scale=1 / 8) for x in (1, 0))
    slopes, angles = cv2.cartToPolar(across, down)
    return np.minimum(slopes, STRONG_EDGE_LEVELS), angles
