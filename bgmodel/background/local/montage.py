"""One decision over the whole picture: which view each cell takes.

The labels ℓ minimise

    E(ℓ) = Σ_p  log(1 + ENOUGH / support(ℓ_p, p))  +  OUTLINE · outline(ℓ_p, p)²
         + Σ_pq SEAM · (D_p(ℓ_p, ℓ_q) + D_q(ℓ_p, ℓ_q))

over the cells p and the pairs of neighbours pq, where D_p(a, b) is how far views a and b differ
at p, from 0 to 1. The first term saturates, so between two views that are both well confirmed,
duration does not decide: the second does, against the one that has an object's outline. It is
squared, or the faint charges that passers-by leave all over the scene would outweigh the rim of a
van in front of them. The third is free where the views agree, so a part of an object cannot stay
without the rest.

Support is the share of the frames that confirm a view, times the prior of its colours. That lets
a glimpse of a wall stand up to a coat that was seen walking elsewhere.

A moving camera may have seen the place empty only down to someone's knees. The view of that moment
has a joint there, which no frame confirms and which looks like an outline. That is no evidence
against it, so the cost is capped: otherwise it would be cheaper to keep the whole person. A joint
further up gets no such relief, since other frames saw past it.

The minimum is sought by α-expansion (Boykov, Veksler and Zabih), as in Agarwala et al.,
"Interactive digital photomontage".
"""

from dataclasses import dataclass

import numpy as np

from bgmodel.core.arrays import Array, CellMap, Floats, Integers, Mask, Thumbnail
from bgmodel.core.graph_cuts import Grid, expansion

from .evidence import ENOUGH, distance, tones
from .views import Views

LEAST_SUPPORT = 3e-4  # share of the frames added, so that an unconfirmed view has a finite cost
OUTLINE = 8  # the cost of a cell's side on an object's rim
SEAM = 5  # and of each side of a seam; its two must cost more, or it would cut the rim off
JOINT = 0.7  # the most that a cell on a joint costs
DIFFERENT = 40  # tones at which D reaches 1; with fewer, a swaying shadow is a rival view
SWEEPS = 2  # over all views; a third changes nothing


@dataclass(frozen=True)
class Montage:
    """The chosen view in each cell, and how clearly it won."""

    labels: CellMap  # the views' numbers
    levels: Thumbnail
    confirmations: Floats
    returns: Floats
    margin: Floats  # the least cost per cell of changing to a view that shows something else


def montage(views: Views) -> Montage:
    energy = _Energy(views)
    labels = np.zeros(views.outline[0].size, int)
    for _ in range(SWEEPS):
        margin, settled = np.full(len(labels), np.inf), True
        for view in reversed(range(len(views.levels))):
            switch, lead = energy.expansion(labels, view)
            rival = energy.differs(labels, view)
            margin = np.where(rival, np.minimum(margin, lead), margin)
            settled &= not (switch & rival).any()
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
    """E, on cells in row order."""

    def __init__(self, views: Views) -> None:
        count, rows, columns = views.outline.shape
        self._grid = Grid(rows, columns)
        self._cells = np.arange(rows * columns)
        support = (views.confirmations / views.sample_size + LEAST_SUPPORT) * views.colour_prior
        costs = np.log1p(ENOUGH / support) + OUTLINE * np.square(views.outline)
        np.minimum(costs, JOINT, out=costs, where=views.joints)
        self._costs = costs.reshape(count, -1)
        pictures = tones(views.levels)
        distances = distance(pictures[:, None], pictures).reshape(count, count, -1)
        self._differences = np.minimum(distances / np.float32(DIFFERENT), 1)

    def differs(self, labels: Integers, view: int) -> Mask:
        return self._differences[labels, view, self._cells] > 0.5

    def expansion(self, labels: Integers, view: int) -> tuple[Mask, Floats]:
        """Which cells should switch to the view, and by how much per cell that is decided."""
        costs = self._costs[view] - self._costs[labels, self._cells]
        lead = expansion(self._grid, labels, view, costs, self._seams)
        return lead < 0, np.abs(lead)

    def _seams(self, near: Array | int, far: Array | int) -> Floats:
        at_ends = (self._differences[near, far, end] for end in self._grid.ends(self._cells))
        return SEAM * sum(at_ends) * self._grid.inside
