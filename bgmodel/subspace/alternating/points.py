"""Represent a distribution as a set of points, for which the penalty and M_φ have closed forms.

The paper fits a sum of cosines by sampling frequencies. That sum is the Fourier transform of a
set of points, so with a Gaussian kernel M the expectations are plain sums over pairs:

    M_φ = mean of yᵢyⱼᵀ M(yᵢ, yⱼ)
    ‖S_φ − P S_ψ‖² = mean of  yᵢ·yⱼ M(yᵢ, yⱼ) − 2 yᵢ·Pzⱼ M(yᵢ, zⱼ) + Pzᵢ·Pzⱼ M(zᵢ, zⱼ)

with y the points of φ and z those of ψ.
"""

import torch
from torch import Tensor

from .objectives import Loss, gaussian, squared_distances

NEGLIGIBLE = 1e-12
SOLVER_STEPS = 6  # of L-BFGS in a round; the next round moves the target anyway


def moment_matrix(points: Tensor, bandwidth: float) -> Tensor:
    similarity = gaussian(squared_distances(points, points), bandwidth)
    return points.T @ similarity @ points / len(points) ** 2


def penalty(previous: Tensor, directions: Tensor, bandwidth: float) -> Loss:
    """Return ‖S_φ − P S_ψ‖² as a function of φ's points, for ψ = `previous`."""
    truncated = previous @ directions
    similarity = gaussian(squared_distances(previous, previous), bandwidth)
    constant = (truncated @ truncated.T * similarity).mean()

    def distance(points: Tensor) -> Tensor:
        products = points @ points.T
        own = products * gaussian(squared_distances(points, points, products), bandwidth)
        near = gaussian(squared_distances(points, previous), bandwidth)
        return own.mean() - 2 * (points @ directions @ truncated.T * near).mean() + constant

    return distance


class PointSet:
    """This holds the points of φ, which start as the data projected on `start`."""

    def __init__(self, data: Tensor, loss: Loss, start: Tensor, bandwidth: float) -> None:
        self.points = data @ start @ start.T
        self._loss, self._bandwidth = loss, bandwidth
        # Both terms are measured by how far the start is from the data,
        # so that one schedule for λ suits every objective and all data.
        self._loss_unit = max(float(loss(self.points)), NEGLIGIBLE)
        self._penalty_unit = max(float(penalty(data, start, bandwidth)(data)), NEGLIGIBLE)

    def fit(self, directions: Tensor | None, weight: float) -> tuple[float, float]:
        assert directions is not None
        distance = penalty(self.points, directions, self._bandwidth)
        points = self.points.clone().requires_grad_()
        optimiser = torch.optim.LBFGS(
            [points], max_iter=SOLVER_STEPS, line_search_fn="strong_wolfe"
        )

        def total() -> Tensor:
            optimiser.zero_grad()
            value = self._loss(points) / self._loss_unit
            value = (value + weight * distance(points) / self._penalty_unit) / (1 + weight)
            value.backward()
            return value.detach()

        with torch.enable_grad():
            optimiser.step(total)
        if points.isfinite().all():
            self.points = points.detach()
        return max(0, float(self._loss(self.points))), max(0, float(distance(self.points)))

    def moment_matrix(self) -> Tensor:
        return moment_matrix(self.points, self._bandwidth)
