"""Run the alternating scheme, for any objective I.

    φₜ = argmin I(φ) + λₜ‖S_φ − Pₜ₋₁ S_φₜ₋₁‖²
    Pₜ = the projector on the top k eigenvectors of M_φₜ

The paper keeps λ fixed. A small λ leaves φ far from rank k and a large one freezes P, so here it
grows geometrically.

Source: R. Takhanov, "Reducing the dimensionality of data using tempered distributions".
"""

from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from bgmodel.core import monitor

from .record import Round, Solution


class Problem(Protocol):
    """A problem holds a current φ, and the means to improve it."""

    def fit(self, directions: Tensor | None, weight: float) -> tuple[float, float]:
        """Take one step with λ = `weight`, and return the new I and penalty.

        `directions` span P, as (n, k) orthonormal columns. Without them there is no penalty.
        """

    def moment_matrix(self) -> Tensor:
        """Return the (n, n) matrix M_φ."""


@dataclass(frozen=True)
class Schedule:
    """A schedule says how λ grows, and when the scheme stops."""

    first_weight: float  # λ₁
    growth: float  # λₜ₊₁ / λₜ
    rounds: int  # at most
    tolerance: float  # of ‖Pₜ − Pₜ₋₁‖_F
    fewest_rounds: int  # while λ is small, a subspace at rest proves nothing


def alternate(problem: Problem, rank: int, start: Tensor | None, schedule: Schedule) -> Solution:
    """Improve φ and its subspace in turn, from the (n, k) directions `start`, until they settle."""
    directions, rounds = start, []
    for number in monitor.track("Refining", range(schedule.rounds), schedule.rounds):
        objective, penalty = problem.fit(
            directions, schedule.first_weight * schedule.growth**number
        )
        previous, directions = directions, leading(problem.moment_matrix(), rank)
        change = subspace_distance(previous, directions)
        rounds.append(Round(objective, penalty, change, directions.T.cpu().double().numpy()))
        converged = rounds[-1].subspace_change <= schedule.tolerance
        if converged and len(rounds) >= schedule.fewest_rounds:
            break
    assert directions is not None
    return Solution(directions.cpu().double().numpy(), tuple(rounds), converged)


def leading(symmetric: Tensor, rank: int) -> Tensor:
    """Return the top eigenvectors.

    They are found on the CPU, since not every device has float64.
    """
    _, vectors = torch.linalg.eigh(symmetric.cpu().double())
    top: Tensor = vectors.flip(1)[:, :rank]
    return top.to(symmetric.dtype).to(symmetric.device)


def subspace_distance(first: Tensor | None, second: Tensor) -> float:
    """Return ‖P₁ − P₂‖_F for orthonormal columns, without the n×n projectors. None is P = 0."""
    if first is None:
        return float(second.shape[1] ** 0.5)
    return float(2**0.5 * (second - first @ (first.T @ second)).norm())


def warn_unless_converged(solution: Solution, remedy: str) -> None:
    if not solution.converged:
        monitor.warn(
            f"the alternating scheme has not converged: after {len(solution.rounds)} rounds its "
            f"subspace still moves by {solution.rounds[-1].subspace_change:.2g}; {remedy}"
        )
