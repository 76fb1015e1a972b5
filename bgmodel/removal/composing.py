"""Put the real pixels of a few frames in place of something unwanted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, Window
from bgmodel.core.medians import masked_median
from bgmodel.core.morphology import byte_mask, framed_parts, overlapping_bands

from .interpolation import interpolated
from .occlusion.choosing import covering
from .plate import SAME_LEVELS, Patch, Plate, distance, relit

SURROUNDING_PIXELS = 16  # tuned; pixels beyond a region, whose light the frames are given
CHOICE_PIXELS = 200  # along a region's long side, on which its frames are chosen
COMPOSED_PIXELS = 5 * 10**6  # in the windows of all those frames, which bounds the memory
BAND_PIXELS = 10**6  # of them, that are merged at once
FRAME_LIMITS = 3, 12  # the fewest and the most frames that this allows
# tuned; pixels over which frames are compared, so that neighbours choose the same one
COHERENCE_PIXELS = 3
FEATHER_PIXELS = 2  # tuned; pixels over which one patch gives way to another
OVERLAP_PIXELS = 4 * (2 * COHERENCE_PIXELS + FEATHER_PIXELS)  # the reach of the blurs, in a row
# tuned; levels by which a patch is held to be worse than one that shows more
RANK_PENALTY_LEVELS = 3


@dataclass(frozen=True, eq=False)
class Target:
    """A target is a region to be replaced, with where each frame shows the scene around it."""

    window: Window  # of the picture. The masks cover only this.
    region: Mask  # at full size
    clear: Mapping[int, Mask]  # by a frame's number, at any size


def replace(plate: Plate, target: Target) -> None:
    """Compose a region from the frames that are clear there, and cut what none of them shows."""
    unwanted, numbers = np.zeros_like(plate.seen), list(target.clear)
    unwanted[target.window] = target.region & plate.seen[target.window]
    if not numbers:
        plate.cut(target.window, target.region)
        return
    for window, piece in framed_parts(unwanted, lambda _: SURROUNDING_PIXELS):
        masks = [_window_of(target.clear[number], target.window, window) for number in numbers]
        step = 1 + max(piece.shape) // CHOICE_PIXELS
        some = np.s_[::step, ::step]
        count = int(np.clip(COMPOSED_PIXELS // piece.size, *FRAME_LIMITS))
        patches = []
        for choice in covering(np.stack([mask[some][piece[some]] for mask in masks]), count):
            levels, usable = plate.patch(numbers[choice], window, unwanted)
            patches.append(Patch(levels, usable & masks[choice]))
        _compose(plate, window, piece, patches)


def _window_of(mask: Mask, covered: Window, window: Window) -> Mask:
    """Return one window of the picture, at full size, from a small mask of the `covered` one."""
    (rows, columns), (all_rows, all_columns) = window, covered
    down, across = np.divide(mask.shape, [part.stop - part.start for part in covered])
    matrix = np.array(
        [
            [across, 0, (columns.start - all_columns.start + 0.5) * across - 0.5],
            [0, down, (rows.start - all_rows.start + 0.5) * down - 0.5],
        ]
    )
    extent = columns.stop - columns.start, rows.stop - rows.start
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(byte_mask(mask), matrix, extent, None, flags, cv2.BORDER_REPLICATE) > 127


def _compose(plate: Plate, window: Window, region: Mask, patches: Sequence[Patch]) -> None:
    """Compose the region from the patches, which are overwritten. The rest becomes hole."""
    own, common = plate.levels(window), plate.known[window] & ~region
    plate.cut(window, region)
    patches = sorted(patches, key=lambda patch: -(patch.usable & region).sum())
    if not (patches := [patch for patch in patches if (patch.usable & region).any()]):
        return
    for patch in patches:
        patch.levels[:] = relit(patch.levels, own, common & patch.usable)
    smooth, usable = interpolated(own, common), np.stack([patch.usable for patch in patches])
    count = math.ceil(usable.size / BAND_PIXELS)
    for rows, wide in overlapping_bands(slice(0, len(own)), count, OVERLAP_PIXELS):
        levels = np.stack([patch.levels[wide] for patch in patches])
        merged = _merged(levels, usable[:, wide], smooth[wide])
        own[rows] = merged[rows.start - wide.start : rows.stop - wide.start]
    plate.paste(window, region & usable.any(axis=0), own)


def _merged(levels: Floats, usable: Mask, smooth: Floats) -> Floats:
    """Return one (H, W, C) picture from N patches, of which the earlier ones are preferred.

    Each pixel takes the patch that is nearest to their median there, averaged with those that
    agree with it. A plain median would blur frames that do not quite fit. The `smooth`
    continuation of the surroundings has a vote in that median, which settles a tie.
    """
    median = masked_median([*levels, smooth], [*usable, np.ones_like(usable[0])])
    costs = (
        _distances(levels, usable, median)
        + RANK_PENALTY_LEVELS * np.arange(len(levels))[:, None, None]
    )
    best = np.take_along_axis(levels, costs.argmin(axis=0)[None, ..., None], 0)[0]
    agree = (_distances(levels, usable, best) < SAME_LEVELS / 2).astype(np.float32)
    np.put_along_axis(agree, costs.argmin(axis=0)[None], 1, 0)
    weights = np.stack([cv2.GaussianBlur(each, (0, 0), FEATHER_PIXELS) for each in agree]) * usable
    return np.einsum("nyxc,nyx->yxc", levels, weights / (weights.sum(axis=0) + 1e-20))


def _distances(levels: Array, usable: Mask, reference: Floats) -> Floats:
    """Return (N, H, W) distances of the patches from a reference.

    A distance is infinite where its patch is not usable.
    """
    each = [
        distance(np.where(mask[..., None], patch, reference), reference, COHERENCE_PIXELS)
        for patch, mask in zip(levels, usable, strict=True)
    ]
    return np.where(usable, each, np.inf)
