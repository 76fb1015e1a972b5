"""Fit a subspace to a Gram matrix: by the approximate algorithm, and refined if asked."""

from dataclasses import dataclass

import numpy as np

from bgmodel.core.arrays import Floats
from bgmodel.core.errors import require
from bgmodel.core.options import Device, Refinement
from bgmodel.core.settings import Model

from .alternating.record import Round
from .lowrank.approximate import Coordinates, approximate
from .lowrank.devices import choose_device, on_device
from .lowrank.krylov import leading_coordinates

DENSE_FRAMES = 1000  # Up to this many, all eigenvalues are found, and beyond it the leading ones.


@dataclass(frozen=True)
class SubspaceFit:
    """This is a subspace of N points.

    It has fewer directions than asked if the points span no more.
    """

    coordinates: Coordinates
    directions: Floats  # (r, k), in those coordinates
    eigenvalues: Floats  # of XᵀGX/N², falling
    mmd_lower_bound: float  # No distribution of this rank is nearer to the points in MMD.
    rounds: tuple[Round, ...] = ()  # whose components are in the coordinates too

    @property
    def coefficients(self) -> Floats:
        """Return each point's (N, k) position along the directions."""
        return self.coordinates.coefficients(self.directions)

    @property
    def mixing(self) -> Floats:
        """Return the (k, N) matrix that turns X into the directions in the data's own space."""
        return self.coordinates.mixing(self.directions)


def check_available(model: Model) -> None:
    """Refuse a missing extra or GPU before the long work."""
    if model.refine:
        require("torch", extra="torch", purpose="refine")
    choose_device(model.device)


def fit_subspace(
    gram: Floats, similarity: Floats, rank: int, refinement: Refinement | None, device: Device
) -> SubspaceFit:
    """Fit the points that have this (N, N) Gram matrix and this kernel matrix."""
    if len(gram) <= DENSE_FRAMES or refinement:
        coordinates = Coordinates.from_gram(gram)
    else:
        coordinates = leading_coordinates(gram, similarity, rank)
    start = approximate(coordinates.points, similarity, rank)
    total = np.einsum("ij,ij->", gram, similarity) / len(gram) ** 2
    bound = float(np.sqrt(max(0, total - start.eigenvalues[:rank].sum())))
    if refinement is None or not start.directions.size:
        return SubspaceFit(coordinates, start.directions, start.eigenvalues, bound)

    from .alternating.loop import warn_unless_converged
    from .alternating.objectives import OBJECTIVES
    from .alternating.unsupervised import refine, work

    objective, points = OBJECTIVES[refinement](), coordinates.points
    solution = on_device(
        device,
        work(*points.shape),
        lambda on: refine(objective, points, start.directions, device=on),
    )
    warn_unless_converged(solution, "try a lower rank")
    return SubspaceFit(coordinates, solution.directions, start.eigenvalues, bound, solution.rounds)
