"""Choose the size of the cells on which a clip is segmented.

Doubling their side quarters the work. Large people lose nothing by that, since outlines are drawn
on pixels, but small animals do. So a few frames are segmented at each size, and compared.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bgmodel.core.arrays import ByteMask
from bgmodel.core.morphology import Regions
from bgmodel.core.threads import parallel_map

from .model import BackgroundModel, Comparison, Expectation, Observation
from .segmenter import LearnedSegmenter

PROBED_FRAMES = 6  # frames


class Agreement(NamedTuple):
    """These shares say how well the masks from larger cells match those from the finest."""

    area: float  # of the two masks' union
    objects: float  # Each counts by the root of its area, and is kept if half of it is.


# Each doubling of the cells' side needs this much agreement. The first needs less, since much of
# what it drops is the false specks of the finest cells. Both were tuned.
NEEDED_AGREEMENTS = (Agreement(0.75, 0.85), Agreement(0.85, 0.93))
FEWEST_CELLS = (60, 150)  # tuned; across the long side after each, or gaps between fingers close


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
    for needed, fewest in zip(NEEDED_AGREEMENTS, FEWEST_CELLS, strict=True):
        is_too_coarse = max(probes[0][0].size) < 2 * scale * fewest
        if is_too_coarse or not any(map(np.any, finest)):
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
