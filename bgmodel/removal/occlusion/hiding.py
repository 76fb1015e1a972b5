"""Recognise scenery that is hidden in most of the frames, as a lectern is by its speakers.

The network compares each frame with the median of all. Where people usually stand, that median is
a blend of them, so the scenery behind them looks like one more object.
"""

import numpy as np

from bgmodel.core.arrays import Mask
from bgmodel.core.medians import median_value
from bgmodel.core.morphology import parts, touching

from .comparison import VARYING_SHARE, GhostEvidence

FEWEST_STILL_FRAMES = 2  # in which a region must look just as it does in the picture
HIDDEN_SHARE = 0.6  # tuned; of the region, that must differ in a typical one of the other frames
LARGER_RATIO = 2  # tuned; by which what hides the region must be larger than the region's object


def without_hidden_scenery(found: Mask, evidence: GhostEvidence) -> Mask:
    """Leave out the regions that are quite still, except while something much larger hides them.

    Args:
        found: (H, W) marks the regions that the network takes for objects.
        evidence: Holds the picture and the frames, at the same size.

    Returns:
        The (H, W) mask of the other regions.
    """
    kept = found.copy()
    for region in parts(found):
        if _is_hidden_scenery(region, evidence):
            kept[region] = False
    return kept


def _is_hidden_scenery(region: Mask, evidence: GhostEvidence) -> bool:
    """Compare the objects over a region, in the frames where it is still and in the others."""
    is_shown = evidence.classified.shown[:, region].mean(axis=1) > 0.5
    differing = evidence.differs[:, region].mean(axis=1)[is_shown]
    is_still = differing < VARYING_SHARE
    if is_still.sum() < FEWEST_STILL_FRAMES or is_still.all():
        return False
    if median_value(differing[~is_still]) < HIDDEN_SHARE:  # It moves a little, and is not hidden.
        return False
    objects = evidence.classified.objects[is_shown] > 0.5
    areas = np.array([touching(each, region).sum() for each in objects])
    return median_value(areas[~is_still]) > LARGER_RATIO * median_value(areas[is_still])
