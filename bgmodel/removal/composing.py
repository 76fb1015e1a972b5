"""Putting the real pixels of a few frames in place of something unwanted."""

from collections.abc import Sequence

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, Window
from bgmodel.core.medians import masked_median

from .interpolation import interpolated
from .plate import SAME, Patch, Plate, distance, relit

COHERENCE = 3  # pixels over which frames are compared, so that neighbours choose the same one
FEATHER = 2  # pixels over which one patch gives way to another
RANK = 3  # levels by which a patch is held to be worse than one that shows more


def replace_region(plate: Plate, window: Window, region: Mask, patches: Sequence[Patch]) -> None:
    """Compose the region from the patches. What none of them shows becomes hole.

    Each pixel takes the patch that is nearest to their median there, averaged with those that
    agree with it. A plain median would blur frames that do not quite fit. The smooth
    continuation of the surroundings has a vote in that median, which settles a tie.
    """
    own, common = plate.levels(window), plate.known[window] & ~region
    plate.cut(window, region)
    patches = sorted(patches, key=lambda patch: -(patch.usable & region).sum())
    if not (patches := [patch for patch in patches if (patch.usable & region).any()]):
        return
    usable = np.stack([patch.usable for patch in patches])
    levels = np.stack([relit(patch.levels, own, common & patch.usable) for patch in patches])

    median = masked_median([*levels, interpolated(own, common)], [*usable, np.ones_like(region)])
    costs = _distances(levels, usable, median) + RANK * np.arange(len(levels))[:, None, None]
    best = np.take_along_axis(levels, costs.argmin(axis=0)[None, ..., None], 0)[0]
    agree = (_distances(levels, usable, best) < SAME / 2).astype(np.float32)
    np.put_along_axis(agree, costs.argmin(axis=0)[None], 1, 0)
    weights = np.stack([cv2.GaussianBlur(each, (0, 0), FEATHER) for each in agree]) * usable
    total = np.einsum("nyxc,nyx->yxc", levels, weights / (weights.sum(axis=0) + 1e-20))
    plate.paste(window, region & usable.any(axis=0), total)


def _distances(levels: Array, usable: Mask, reference: Floats) -> Floats:
    """(N, H, W), and infinite where a patch is not usable."""
    each = [
        distance(np.where(mask[..., None], patch, reference), reference, COHERENCE)
        for patch, mask in zip(levels, usable, strict=True)
    ]
    return np.where(usable, each, np.inf)
