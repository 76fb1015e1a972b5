"""Choose the offset from which each block of a hole copies.

The labels ℓ minimise

    E(ℓ) = Σ_p  BORDER_WEIGHT · misfit(ℓ_p, p)  +  PLAIN_WEIGHT · ‖copy(ℓ_p, p) − smooth(p)‖²
              +  LINE_WEIGHT · (the copy's line at p, beyond those at the nearest border)
         + Σ_pq ‖copy(ℓ_p, p) − copy(ℓ_q, p)‖ + ‖copy(ℓ_p, q) − copy(ℓ_q, q)‖

over the hole's blocks p and the pairs of neighbours pq. The misfit is that of the copy to the known
blocks beside p. The second term keeps out conspicuous objects that nothing at the border calls for.
The third keeps lines and lettering off plain ground, and the last puts seams where two copies
agree. Label 0 is the smooth interpolation itself, which is expensive, and remains only where no
offset reaches a suitable known block.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask
from bgmodel.core.graph_cuts import Grid, expansion
from bgmodel.core.morphology import grown, square, window_around
from bgmodel.removal.interpolation import interpolated

from .blocks import COLOURS, Blocks
from .offsets import shifted

BORDER_WEIGHT = 8.0  # tuned
PLAIN_WEIGHT = 0.004  # tuned
# tuned; blocks, over which a copy is averaged for that term, so that texture costs nothing
COARSE_BLOCKS = 2
LINE_WEIGHT = 60.0  # tuned
# tuned; A line may be so many times the border's, and so many levels.
LINE_FACTOR, FAINT_LINE = 1.5, 3
BESIDE_BLOCKS = 2  # tuned; blocks within which a copy must fit the known ones
# tuned; levels that a block costs without a copy, and with one of nothing
BLUR_COST, UNKNOWN_COST = 150, 2000


def choose_offsets(blocks: Blocks, offsets: Integers) -> Integers:
    """Return a label for each block.

    In the hole, that is 1 more than the number of the block's offset, or 0 for none.
    """
    window = window_around(blocks.hole, BESIDE_BLOCKS)
    hole, known, features = blocks.hole[window], blocks.known[window], blocks.features[window]
    smooth = interpolated(features, known)
    is_copy = np.stack([np.ones_like(hole), *(shifted(blocks.known, window, o) for o in offsets)])
    copies = np.stack([smooth, *(shifted(blocks.features, window, o) for o in offsets)])
    copies = np.where(is_copy[..., None], copies, smooth)

    costs = PLAIN_WEIGHT * np.stack(
        [
            _norm(np.atleast_3d(cv2.GaussianBlur(c - smooth, (0, 0), COARSE_BLOCKS))) ** 2
            for c in copies
        ]
    )
    allowed = LINE_FACTOR * _carried_inwards(_lines(smooth) * known, known) + FAINT_LINE
    for cost, copy, valid in zip(costs, copies, is_copy, strict=True):
        cost += LINE_WEIGHT * np.maximum(_lines(copy) - allowed, 0)
        misfit = np.where(valid, _norm(copy - features), BLUR_COST).astype(np.float32) * known
        cost += BORDER_WEIGHT * cv2.blur(
            misfit, (2 * BESIDE_BLOCKS + 1,) * 2
        ) + UNKNOWN_COST * grown(~valid, 1)
    costs[0] = BLUR_COST

    labels = np.zeros(blocks.hole.shape, int)
    labels[window] = _minimised(costs * hole, copies, hole)
    return labels


def _lines(features: Floats) -> Floats:
    """Return the contrast of thin lines and small marks. A step between two surfaces has none."""
    colours = np.ascontiguousarray(features[..., COLOURS])
    closed, opened = (
        cv2.morphologyEx(colours, way, square(3)) for way in (cv2.MORPH_CLOSE, cv2.MORPH_OPEN)
    )
    return _norm(np.atleast_3d(closed - opened))


def _carried_inwards(values: Floats, known: Mask) -> Floats:
    """Carry the border's values into the hole. Each ring takes the most of the one around it."""
    carried, reached = cv2.dilate(values, square(5)), known
    while (ring := grown(reached, 1) & ~reached).any():
        carried[ring] = cv2.dilate(carried * reached, square(3))[ring]
        reached = reached | ring
    return carried


def _minimised(costs: Floats, copies: Floats, hole: Mask) -> Integers:
    """Minimise the energy by one sweep of α-expansion.

    The cuts are approximate, so each is checked.
    """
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
