"""Choose the size of the cells on which a clip is segmented.

Doubling their side quarters the work. Large people lose nothing by that, since outlines are drawn
on pixels, but small animals do. So a few frames are segmented at each size, and compared.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from bgmodel.core.arrays import ByteMask, Size
from bgmodel.core.frames import largest_difference
from bgmodel.core.morphology import Regions, square
from bgmodel.core.threads import parallel_map

from .model import BackgroundModel, Comparison, Expectation, Observation
from .segmenter import LearnedSegmenter, calm_levels

MOST_PROBES, PROBED_PIXELS = 6, 25 * 10**6  # frames, and pixels in all, which bound the memory


class Agreement(NamedTuple):
    """These shares say how well the masks from larger cells match those from the finest."""

    area: float  # of the two masks' union
    objects: float  # Each counts by the root of its area, and is kept if half of it is.


# Each doubling of the cells' side needs this much agreement. The first needs less, since much of
# what it drops is the false specks of the finest cells. Both were tuned.
NEEDED_AGREEMENTS = (Agreement(0.75, 0.85), Agreement(0.85, 0.93))
FEWEST_CELLS = (60, 150)  # tuned; across the long side after each, or gaps between fingers close
GAP_SIDE, GAP_SHARE = 7, 0.01  # tuned; pixels across a narrow gap, and its share of the objects
CAMOUFLAGED_SHARE = 2e-4  # tuned; of the objects, below which all their pixels count as changed


def probe_count(size: Size) -> int:
    """Return on how many frames of this size the cells are tried."""
    return max(1, min(MOST_PROBES, PROBED_PIXELS // (size[0] * size[1])))


def with_cells_for(
    model: BackgroundModel, probes: Sequence[tuple[Observation, Expectation]]
) -> BackgroundModel:
    """Return the model with the largest cells that hardly change these frames' masks."""

    def masks(scale: int) -> list[ByteMask]:
        def mask(probe: tuple[Observation, Expectation]) -> ByteMask:
            expected = replace(model, scale=scale).on_own_cells(probe[1])
            return LearnedSegmenter().segment(Comparison(probe[0], expected)).mask

        return list(parallel_map(mask, probes))

    finest, scale = masks(model.scale), model.scale
    if not any(map(np.any, finest)) or _has_exact_gaps(finest, probes):
        return model
    for needed, fewest in zip(NEEDED_AGREEMENTS, FEWEST_CELLS, strict=True):
        if max(probes[0][0].size) < 2 * scale * fewest:
            break
        found = _agreement(finest, masks(2 * scale))
        if found.area < needed.area or found.objects < needed.objects:
            break
        scale *= 2
    return replace(model, scale=scale)


def _agreement(fine: list[ByteMask], coarse: list[ByteMask]) -> Agreement:
    """Return how much of the finest masks, which are not all empty, the coarse ones keep."""
    shared = union = kept = every = 0.0
    for own, other in zip(fine, coarse, strict=True):
        objects = Regions(own)
        areas, found = objects.areas, objects.totals(other > 0)
        shared, union = shared + found.sum(), union + np.count_nonzero(own | other)
        kept += np.sqrt(areas[2 * found >= areas]).sum()
        every += np.sqrt(areas).sum()
    return Agreement(shared / union, kept / every)


def _has_exact_gaps(
    masks: list[ByteMask], probes: Sequence[tuple[Observation, Expectation]]
) -> bool:
    """Return whether the objects have narrow gaps that are real, which larger cells would close.

    That is known where all of an object differs from the scene, as before a plain screen.
    Elsewhere, a gap is as likely to be a part of the object that was missed.
    """
    area = gaps = camouflaged = 0
    for mask, (observation, expected) in zip(masks, probes, strict=True):
        difference = largest_difference(observation.levelled, expected.picture)
        area += cv2.countNonZero(mask)
        gaps += cv2.countNonZero(cv2.morphologyEx(mask, cv2.MORPH_BLACKHAT, square(GAP_SIDE)))
        camouflaged += int(np.count_nonzero(mask[difference <= calm_levels(expected)]))
    return gaps > GAP_SHARE * area and camouflaged < CAMOUFLAGED_SHARE * area
