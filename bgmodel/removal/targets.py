"""Turn each kind of evidence into a target: a region to replace, and the frames to do it with.

The network's ghosts, a user's boxes and masks, and a detector's objects differ only in how they
mark the region. The same comparison with the frames then says where the scene can be seen.
"""

from collections.abc import Mapping

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, Picture, Window
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import (
    byte_mask,
    covered_share,
    grown,
    opened,
    solid,
    thick,
    touching,
    window_around,
)

from .composing import Target
from .occlusion import OUTLINE_SCORE, GhostEvidence, OcclusionClassifier, look_closely

CONTEXT_SHARE, CONTEXT_PIXELS = 0.5, 48  # Frames are classified this far around a user's region.
MARKED_SCORE = 0.2  # tuned; Within a user's region, this score is enough to make a pixel a ghost.
# tuned; of a box that must be known as an object, for the rest to be sorted by colour
SEED_SHARE = 0.1
BOXED_EXTENT = 0.5  # tuned; of the box's width and height, that its object must span
STILL_REACH = 4  # tuned; margins around a ghost, within which a still part such as a shoe goes too
GRABCUT_ROUNDS = 1


def ghost_target(
    region: Mask, comparison: GhostEvidence, classifier: OcclusionClassifier
) -> Target:
    """Make a target of ghosts that the comparison found, with their still parts and a margin."""
    whole = _objects_in(grown(region, STILL_REACH * comparison.margin), region, comparison.picture)
    clear = comparison.clear(whole | (comparison.score > OUTLINE_SCORE))
    widened = _enlarged(grown(whole, comparison.margin), classifier.window)
    return Target(
        classifier.window, widened, dict(zip(comparison.classified.numbers, clear, strict=True))
    )


def marked_target(
    picture: Picture,
    classifier: OcclusionClassifier,
    region: Mask,
    ghosts: Mask,
    *,
    is_box: bool = False,
    detected: Mapping[int, Mask] | None = None,
) -> Target:
    """Make a target of a region that the user has marked, or that a detector has.

    Args:
        picture: The upright picture that the region was marked on.
        classifier: Runs the network on the frames.
        region: (H, W) bool, of the picture's size.
        ghosts: Likewise, the ghosts that have been replaced already.
        is_box: If so, only the object that spans the box is the target. Without one, all is.
        detected: For some frames' numbers, a mask of any size with a detector's objects.
    """
    longest = max(region[window_around(region)].shape)
    window = window_around(region, round(max(CONTEXT_PIXELS, CONTEXT_SHARE * longest)))
    if len(classifier.mosaic.clip) < 2:
        return Target(window, region[window], {})

    comparison = look_closely(picture, classifier.within(window), region)
    size, numbers = size_of(comparison.picture), comparison.classified.numbers
    place, region = covered_share(region[window], size) > 0, region[window]
    vacated = comparison.vacated(grown(place, comparison.margin))
    moving = opened(comparison.score > MARKED_SCORE, 1) | vacated.any(axis=0)
    moving |= covered_share(ghosts[window], size) > 0.5
    objects = _objects_in(place, moving, comparison.picture)
    if not _spans(objects, place):
        objects = place
    elif is_box:
        region = _enlarged(grown(objects, comparison.margin), window)
    elif detected is not None:  # The picture may blend poses that no searched frame shows.
        region = region | _enlarged(grown(touching(moving, place), comparison.margin), window)
    if is_box or detected is not None:
        region = region & ~ghosts[window]

    clear = comparison.clear(objects) | _around(vacated, objects, comparison)
    for own, number in zip(clear, numbers, strict=True):
        if detected and number in detected:
            own &= (
                covered_share((covered_share(detected[number], size_of(picture)) > 0)[window], size)
                == 0
            )
    return Target(window, region, dict(zip(numbers, clear, strict=True)))


def _objects_in(place: Mask, seeds: Mask, picture: Array) -> Mask:
    """Extend the parts that are known to move to whole objects, by their colours (GrabCut)."""
    seeds = solid(seeds & place)
    if seeds.sum() < SEED_SHARE * place.sum() or place.mean() > 1 - SEED_SHARE:
        return seeds
    labels = np.select([seeds, place], [cv2.GC_FGD, cv2.GC_PR_BGD], cv2.GC_BGD).astype(np.uint8)
    cv2.setRNGSeed(0)
    models = np.zeros((2, 1, 65))
    cv2.grabCut(picture, labels, (0, 0, 0, 0), *models, GRABCUT_ROUNDS, cv2.GC_INIT_WITH_MASK)
    return seeds | (opened(seeds | (labels == cv2.GC_PR_FGD), 1) & place)


def _spans(objects: Mask, place: Mask) -> bool:
    """Return whether the objects span enough of a place's width and height to be what it marks."""
    extents = np.array([cv2.boundingRect(byte_mask(mask))[2:] for mask in (objects, place)])
    return bool((extents[0] >= BOXED_EXTENT * extents[1]).all())


def _around(vacated: Mask, objects: Mask, comparison: GhostEvidence) -> Mask:
    """Return (T, H, W): the vacated places with their margins, but for the objects that stay."""
    reach = 3 * comparison.margin
    stays = (thick(objects & ~own, 2) for own in vacated)
    pairs = zip(vacated, stays, strict=True)
    return (
        np.stack([grown(own, reach) & ~rest for own, rest in pairs]) & comparison.classified.shown
    )


def _enlarged(mask: Mask, window: Window) -> Mask:
    """Enlarge a small mask to the size of its window."""
    rows, columns = window
    return covered_share(mask, (columns.stop - columns.start, rows.stop - rows.start)) > 0.5
