"""Find minimum cuts on a grid of cells.

SciPy's maximum flow takes longer to import than all the cuts of a montage take here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Array, Floats, Integers

SOLVER_STEPS = 80  # of FISTA for one frame's thumbnail, and between two looks at a panorama's cut
FRAME_CELLS = 64  # across that thumbnail
# tuned; by which a cut may cost more than the least: about one cell's side of a seam
COST_TOLERANCE = 5


@dataclass(frozen=True)
class Grid:
    """A grid has cells in row order, each with an edge to its right and one to its lower neighbour.

    Values on the cells are (..., cells), and values on the edges (..., 2, cells). The edges
    that would leave the picture are there too, and `inside` is 0 for them.
    """

    rows: int
    columns: int

    @property
    def inside(self) -> Floats:
        """Return (2, cells): 1 for each edge that stays inside the picture, and otherwise 0."""
        edges = np.ones((2, self.rows, self.columns), np.float32)
        edges[0, :, -1] = edges[1, -1] = 0
        return edges.reshape(2, -1)

    def ends(self, values: Array) -> tuple[Array, Array]:
        """Return the cells' values at the near and at the far end of each edge."""
        far = [np.roll(values, -step, axis=-1) for step in (1, self.columns)]
        return values[..., None, :], np.stack(far, axis=-2)

    def collect(self, near: Floats, far: Floats) -> Floats:
        """Return each cell's sum of what its edges hand to their near and their far ends."""
        from_left, from_above = far[..., 0, :], far[..., 1, :]
        return near.sum(axis=-2) + np.roll(from_left, 1, -1) + np.roll(from_above, self.columns, -1)


Seams = Callable[[Array | int, Array | int], Array]
"""This function gives the cost on each edge, from the labels at its near and at its far end."""


def expansion(grid: Grid, labels: Integers, label: int, costs: Floats, seams: Seams) -> Floats:
    """Make one move of α-expansion, and return the cells' `margins`.

    A cell should take `label` where its margin is below 0.

    `costs` is what each cell's own cost would grow by.
    """
    near, far = grid.ends(labels)
    # The seam on each edge if neither end switches, or only the near or the far one does.
    now, near_only, far_only = seams(near, far), seams(label, far), seams(near, label)
    capacities = (near_only + far_only - now) / 2
    shares = grid.collect(near_only - now - capacities, far_only - now - capacities)
    return margins(grid, (costs + shares).astype(costs.dtype), capacities)


def margins(grid: Grid, costs: Floats, capacities: Floats) -> Floats:
    """Return the u that minimises ½‖u − costs‖² + Σ capacity·|u_p − u_q| over the edges (p, q).

    The cells with u < 0 are the set that minimises its costs plus the capacities of the edges
    that leave it (Chambolle, "Total variation minimization and a class of binary MRF models").
    A cell's u is also the cost per cell by which its side of that minimum cut wins.
    This is FISTA on the dual problem, whose variables are flows along the edges. Any flow
    proves that no cut costs less than Σ min(u, 0), so it stops when the cut is near that bound.
    """
    flows, ahead = np.zeros_like(capacities), np.zeros_like(capacities)
    lowest, width = -capacities, grid.columns

    def remaining(flows: Floats) -> Floats:
        u = costs - flows[0] - flows[1]
        u[1:] += flows[0, :-1]
        u[width:] += flows[1, :-width]
        return u

    def excess(u: Floats) -> float:
        severed = np.not_equal(*grid.ends(u < 0))
        return float((costs - u) @ (u < 0) + np.vdot(capacities, severed))

    frames_across = math.ceil(max(grid.rows, grid.columns) / FRAME_CELLS)
    for step in range(SOLVER_STEPS * frames_across**2):
        if step and not step % SOLVER_STEPS and excess(remaining(flows)) < COST_TOLERANCE:
            break
        u = remaining(ahead) / 8  # 8 bounds the eigenvalues of a grid's Laplacian
        ahead += u
        ahead[0, :-1] -= u[1:]
        ahead[1, :-width] -= u[width:]
        previous, flows = flows, np.minimum(np.maximum(ahead, lowest), capacities)
        ahead = flows + (flows - previous) * (step / (step + 3))
    return remaining(flows)
