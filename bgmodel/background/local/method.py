"""The steps of `local`, from a clip to its picture."""

import numpy as np

from ...arrays import Array
from ...lowrank.gram import Multiplier
from ...lowrank.kernels import Kernel
from ...monitor import Monitor
from ...sampling import Clip
from .cells import Thumbnails
from .composite import composite
from .specks import remove_specks
from .weights import judge

DOUBTFUL = 0.25  # confidence below which a cell is doubtful: about 3% of the frames confirm it
LARGE_REGION = 0.03  # share of the picture from which doubt is worth a warning


def local_background(
    clip: Clip, kernel: Kernel, multiply: Multiplier, monitor: Monitor
) -> tuple[list[Array], Array]:
    """The empty scene's planes, and the confidence in each cell, from 0 to 1."""
    thumbnails = Thumbnails.of(clip)
    verdict = judge(thumbnails, clip.coverage, kernel, multiply, monitor)
    planes = composite(clip, verdict.weights, verdict.corrections, thumbnails.levels.black, monitor)
    remove_specks(planes, clip, np.flatnonzero(verdict.corrections == 1))
    if (doubtful := float(np.mean(verdict.confidence < DOUBTFUL))) > LARGE_REGION:
        monitor.warn(
            f"{doubtful:.0%} of the picture is doubtful, because few frames agree there; "
            "`estimate --confidence` shows where"
        )
    return planes, verdict.confidence
