"""Choose the size of the cells on which a clip is segmented.

Doubling their side quarters the work. Large people lose nothing by that, since outlines are drawn
on pixels, but small animals do. So a few frames are segmented at each size, and compared.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bgmodel.core.arrays import ByteMask
from bgmodel.core.morphology import Regions
from bgmodel.core.threads import parallel_map

from .model import BackgroundModel, Comparison, Expectation, Observation
from .segmenter import LearnedSegmenter

PROBED_FRAMES = 6  # frames
WORTHWHILE_PIXELS = 2 * 10**7  # in all frames of the input, below which probing does not pay
MOST_DOUBLINGS = 2  # of the finest cells' side, at most
FEWEST_CELLS = 60  # across the picture's long side

# Larger cells must give the same masks, by these tuned shares.
SHARED_AREA = 0.85  # of the two masks' union
KEPT_OBJECTS = 0.93  # Each object counts by the root of its area, and is kept if half of it is.


def with_cells_for(
    model: BackgroundModel, probes: Sequence[tuple[Observation, Expectation]]
) -> BackgroundModel:
    """Return the model with the largest cells that leave these frames' masks as they are."""

    def masks(scale: int) -> list[ByteMask]:
        def mask(probe: tuple[Observation, Expectation]) -> ByteMask:
            expected = replace(model, scale=scale).on_own_cells(probe[1])
            return LearnedSegmenter().segment(Comparison(probe[0], expected)).mask

        return list(parallel_map(mask, probes))

    finest, scale = masks(model.scale), model.scale
    for _ in range(MOST_DOUBLINGS):
        is_too_coarse = max(probes[0][0].size) < 2 * scale * FEWEST_CELLS
        if is_too_coarse or not any(map(np.any, finest)) or not _agree(finest, masks(2 * scale)):
            break
        scale *= 2
    return replace(model, scale=scale)


def _agree(fine: list[ByteMask], coarse: list[ByteMask]) -> bool:
    """Return whether the masks from larger cells keep the area and the objects of the finest."""
    shared = union = kept = every = 0.0
    for own, other in zip(fine, coarse, strict=True):
        objects = Regions(own)
        areas, found = objects.areas, objects.totals(other > 0)
        shared, union = shared + found.sum(), union + np.count_nonzero(own | other)
        kept += np.sqrt(areas[2 * found >= areas]).sum()
        every += np.sqrt(areas).sum()
    return shared >= SHARED_AREA * union and kept >= KEPT_OBJECTS * every
