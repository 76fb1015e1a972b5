"""Which offset each block of a hole copies from.

The labels ℓ minimise

    E(ℓ) = Σ_p  BORDER · misfit(ℓ_p, p)  +  PLAIN · ‖copy(ℓ_p, p) − smooth(p)‖²
         + Σ_pq ‖copy(ℓ_p, p) − copy(ℓ_q, p)‖ + ‖copy(ℓ_p, q) − copy(ℓ_q, q)‖

over the hole's blocks p and the pairs of neighbours pq. The misfit is that of the copy to the known
blocks beside p. The second term keeps out conspicuous things that nothing at the border calls for.
The third puts seams where two copies agree. Label 0 is the smooth interpolation itself, which is
dear, and remains only where no offset reaches a known block.
"""

from itertools import product

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask
from bgmodel.core.graph_cuts import Grid, expansion
from bgmodel.core.morphology import grown, square, window_around
from bgmodel.removal.interpolation import interpolated

from .blocks import ROUGHNESS, Blocks
from .offsets import shifted

BORDER = 8.0
PLAIN = 0.004
FOREIGN = 0.1
SLACK = 5
COARSE = 2  # blocks, over which a copy is averaged for that term, so that texture costs nothing
BESIDE = 2  # blocks within which a copy must fit the known ones
NEARBY = 4  # blocks along the border, whose range a copy is compared with
BLUR, UNKNOWN = 150, 2000  # levels that a block costs without a copy, and with one of nothing


def choose_offsets(blocks: Blocks, offsets: Integers) -> Integers:
    """(rows, columns): in the hole, 1 more than the number of a block's offset, or 0 for none."""
    window = window_around(blocks.hole, BESIDE)
    hole, known, features = blocks.hole[window], blocks.known[window], blocks.features[window]
    smooth = interpolated(features, known)
    is_copy = np.stack([np.ones_like(hole), *(shifted(blocks.known, window, o) for o in offsets)])
    copies = np.stack([smooth, *(shifted(blocks.features, window, o) for o in offsets)])
    copies = np.where(is_copy[..., None], copies, smooth)

    costs = PLAIN * np.stack(
        [_norm(np.atleast_3d(cv2.GaussianBlur(c - smooth, (0, 0), COARSE))) ** 2 for c in copies]
    )
    crossing = _crossing(features[..., ROUGHNESS], known)
    excess = np.maximum(copies[..., ROUGHNESS] - 1.3 * crossing - SLACK, 0)
    costs += np.minimum(40 * _norm(excess), FOREIGN)
    for cost, copy, valid in zip(costs, copies, is_copy, strict=True):
        misfit = np.where(valid, _norm(copy - features), BLUR).astype(np.float32) * known
        cost += BORDER * cv2.blur(misfit, (2 * BESIDE + 1,) * 2) + UNKNOWN * grown(~valid, 1)
    costs[0] = BLUR

    labels = np.zeros(blocks.hole.shape, int)
    labels[window] = _minimised(costs * hole, copies, hole)
    return labels


def _crossing(roughness: Floats, known: Mask) -> Floats:
    """How rough an edge through each block may be: as rough as both ends of some line through it."""
    rim = cv2.dilate(roughness, square(2 * NEARBY + 1))
    rim[~known] = np.inf  # A line that leaves the picture has only one end to go by.

    def end(turns: int, slant: int) -> Floats:
        """Carry the rim's values into the hole in one of eight directions."""
        carried, is_known = np.rot90(rim, turns).copy(), np.rot90(known, turns)
        for row in range(1, len(carried)):
            gap = ~is_known[row, slant:]
            carried[row, slant:][gap] = carried[row - 1, : len(gap)][gap]
        return np.rot90(carried, -turns)

    lines = product((0, 1), repeat=2)
    return np.max([np.minimum(end(n, slant), end(n + 2, slant)) for n, slant in lines], axis=0)


def _minimised(costs: Floats, copies: Floats, hole: Mask) -> Integers:
    """By one sweep of α-expansion. The cuts are approximate, so a move must be seen to pay."""
    grid, blocks = Grid(*hole.shape), np.arange(hole.size)
    costs, copies = costs.reshape(len(costs), -1), copies.reshape(-1, copies.shape[-1])
    within = grid.inside * np.logical_and(*grid.ends(hole.ravel()))

    def seams(near: Array | int, far: Array | int) -> Floats:
        def at(labels: Array | int, end: Integers) -> Floats:
            return copies.take(labels * hole.size + end, axis=0)

        return within * sum(_norm(at(near, end) - at(far, end)) for end in grid.ends(blocks))

    def energy(labels: Integers) -> float:
        return float(costs[labels, blocks].sum() + seams(*grid.ends(labels)).sum())

    order = np.argsort(costs.sum(axis=1), kind="stable").tolist()
    labels = np.full(hole.size, order[0])
    least = energy(labels)
    for label in order[1:]:
        margins = expansion(grid, labels, label, costs[label] - costs[labels, blocks], seams)
        moved = np.where(margins < 0, label, labels)
        if (margins < 0).any() and (lower := energy(moved)) < least:
            labels, least = moved, lower
    return labels.reshape(hole.shape)


def _norm(differences: Floats) -> Floats:
    return np.sqrt(np.einsum("...f,...f->...", differences, differences))
