"""Decide, over the whole picture at once, which view each cell takes.

The labels ℓ minimise

    E(ℓ) = Σ_p  log(1 + SUPPORT_SHARE / support(ℓ_p, p))  +  OUTLINE_COST · outline(ℓ_p, p)²
         + Σ_pq SEAM_COST · (D_p(ℓ_p, ℓ_q) + D_q(ℓ_p, ℓ_q))

over the cells p and the pairs of neighbours pq, where D_p(a, b) is how far views a and b differ
at p, from 0 to 1. The first term saturates, so between two views that are both well confirmed,
duration does not decide: the second does, against the one that has an object's outline. It is
squared, or the faint charges that passers-by leave all over the scene would outweigh the rim of a
van in front of them. The third is free where the views agree, so a part of an object cannot stay
without the rest.

Support is the share of the frames that confirm a view, times the prior of its colours. That lets
a glimpse of a wall stand up to a coat that was seen walking elsewhere.

A moving camera may have seen the place empty only down to someone's knees. The view of that moment
has a border there, which no frame confirms and which looks like an outline. That is no evidence
against it, so the cost is capped: otherwise it would be cheaper to keep the whole person. A border
further up gets no such relief, since other frames saw past it.

The minimum is sought by α-expansion (Boykov, Veksler and Zabih), as in Agarwala et al.,
"Interactive digital photomontage".
"""

from dataclasses import dataclass

import numpy as np

from bgmodel.core.arrays import Array, CellMap, Floats, Integers, Mask, Thumbnail
from bgmodel.core.graph_cuts import Grid, expansion

from .evidence import SUPPORT_SHARE, distance, log_intensities
from .views import Views

# tuned; share of the frames added, so that an unconfirmed view has a finite cost
LEAST_SUPPORT = 3e-4
OUTLINE_COST = 8  # tuned; the cost of a cell's side on an object's rim
# tuned; and of each side of a seam; its two must cost more, or it would cut the rim off
SEAM_COST = 5
BORDER_COST = 0.7  # tuned; the most that a cell on such a border costs
# tuned; distance at which D reaches 1; with fewer, a swaying shadow is a competing view
DIFFERENT_DISTANCE = 40
SWEEPS = 2  # over all views; a third changes nothing


@dataclass(frozen=True)
class Montage:
    """The montage has the chosen view in each cell, and how clearly it won."""

    labels: CellMap  # the views' numbers
    levels: Thumbnail
    confirmations: Floats
    returns: Floats
    margin: Floats  # the least cost per cell of changing to a view that shows something else


def montage(views: Views) -> Montage:
    """Choose a view for each cell, by minimising the energy."""
    energy = _Energy(views)
    labels = np.zeros(views.outline[0].size, int)
    for _ in range(SWEEPS):
        margin, settled = np.full(len(labels), np.inf), True
        for view in reversed(range(len(views.levels))):
            switch, lead = energy.expansion(labels, view)
            competes = energy.differs(labels, view)
            margin = np.where(competes, np.minimum(margin, lead), margin)
            settled &= not (switch & competes).any()
            labels = np.where(switch, view, labels)
        if settled:
            break
    labels = labels.reshape(1, *views.outline.shape[1:])
    return Montage(
        labels[0],
        np.take_along_axis(views.levels, labels[None], 0)[0],
        np.take_along_axis(views.confirmations, labels, 0)[0],
        np.take_along_axis(views.returns, labels, 0)[0],
        margin.reshape(labels.shape[1:]),
    )


class _Energy:
    """This evaluates E, on cells in row order."""

    def __init__(self, views: Views) -> None:
        count, rows, columns = views.outline.shape
        self._grid = Grid(rows, columns)
        self._cells = np.arange(rows * columns)
        support = (views.confirmations / views.sample_size + LEAST_SUPPORT) * views.colour_prior
        costs = np.log1p(SUPPORT_SHARE / support) + OUTLINE_COST * np.square(views.outline)
        np.minimum(costs, BORDER_COST, out=costs, where=views.borders)
        self._costs = costs.reshape(count, -1)
        pictures = log_intensities(views.levels)
        distances = distance(pictures[:, None], pictures).reshape(count, count, -1)
        self._differences = np.minimum(distances / np.float32(DIFFERENT_DISTANCE), 1)

    def differs(self, labels: Integers, view: int) -> Mask:
        """Return the cells in which a view shows something other than their present labels do."""
        return self._differences[labels, view, self._cells] > 0.5

    def expansion(self, labels: Integers, view: int) -> tuple[Mask, Floats]:
        """Return which cells should switch to the view, and by what margin per cell."""
        costs = self._costs[view] - self._costs[labels, self._cells]
        lead = expansion(self._grid, labels, view, costs, self._seams)
        return lead < 0, np.abs(lead)

    def _seams(self, near: Array | int, far: Array | int) -> Floats:
        at_ends = (self._differences[near, far, end] for end in self._grid.ends(self._cells))
        return SEAM_COST * sum(at_ends) * self._grid.inside
