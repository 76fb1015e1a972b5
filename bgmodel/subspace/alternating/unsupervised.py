"""Find the best subspace of rank k for an unsupervised objective."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from bgmodel.core.arrays import Array
from bgmodel.subspace.lowrank.devices import plain_torch

from .loop import Schedule, alternate, leading, subspace_distance
from .objectives import Loss, Objective, Wasserstein, typical_distance
from .points import PointSet
from .record import Round, Solution

SCHEDULE = Schedule(first_weight=1, growth=2, rounds=30, tolerance=1e-3, fewest_rounds=6)
RANDOM_STARTS = 32  # tuned; subspaces through k random points, of which the best may be a start
SAME_START_DISTANCE = 0.1  # tuned; ‖P₁ − P₂‖_F below which a second run would only repeat the first
PENALTY_WIDTH = 0.5  # tuned; of the kernel M, in typical distances


def typical_length(points: Array) -> float:
    lengths = np.linalg.norm(points, axis=1)
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


def work(count: int, dimension: int) -> float:
    """Return about how many multiplications `refine` takes for `count` points."""
    return 2000.0 * count**2 * dimension


@plain_torch()
def refine(
    objective: Objective,
    points: Array,
    start: Array,
    *,
    device: str,
    schedule: Schedule = SCHEDULE,
    seed: int = 0,
) -> Solution:
    """Improve on the (r, k) directions `start` for the (N, r) points.

    Repeated outliers can capture a direction of the start, and a narrow kernel has many minima.
    So the best of PCA and some subspaces through random points is refined too, and the lower
    final objective wins. Time per step is O(N²r), and memory O(N²).
    """
    rank = start.shape[1]
    if rank == points.shape[1]:  # the points lie in the subspace already
        return Solution(start, (), converged=True)
    length = typical_length(points)
    # The objectives are small differences of large sums, so they need float64 where it exists.
    dtype = torch.float32 if device == "mps" else torch.float64
    data = torch.tensor(points / length, dtype=dtype, device=device)
    first = data.new_tensor(start)
    objective = objective.in_units_of(length)
    loss = objective.loss(data)
    second_start = _second_start(data, objective.misfit(data), rank, seed)
    starts = (
        [first]
        if subspace_distance(first, second_start) < SAME_START_DISTANCE
        else [first, second_start]
    )

    results = []
    for directions in starts:
        problem = PointSet(data, loss, directions, PENALTY_WIDTH * typical_distance(data))
        solution = alternate(problem, rank, directions, schedule)
        if isinstance(objective, Wasserstein):
            solution, fitted = _least_distances(points / length, solution, schedule), data
        else:
            fitted = problem.points
        found = data.new_tensor(solution.directions)
        results.append((float(loss(fitted @ found @ found.T)), solution))
    _, best = min(results, key=lambda result: result[0])
    return replace(best, directions=_orthonormal(best.directions))


def _second_start(data: Tensor, misfit: Loss, rank: int, seed: int) -> Tensor:
    """Return the best of PCA and some subspaces through random points, as a second start."""
    random = np.random.default_rng(seed)
    candidates = [leading(data.T @ data, rank)]
    for _ in range(RANDOM_STARTS):
        chosen = data[random.choice(len(data), rank, replace=False).tolist()]
        candidates.append(torch.linalg.qr(chosen.T.cpu())[0].to(data.device))
    return min(candidates, key=lambda basis: float(misfit(data @ basis @ basis.T)))


def _least_distances(points: Array, solution: Solution, schedule: Schedule) -> Solution:
    """Take the Wasserstein scheme to its limit λ → ∞.

    That is least absolute distance, which is found by reweighted PCA.
    """
    data, directions = torch.tensor(points), torch.tensor(solution.directions)
    rounds = list(solution.rounds)
    for _ in range(3 * schedule.rounds):
        distances = (data - data @ directions @ directions.T).norm(dim=1, keepdim=True)
        previous = directions
        directions = leading(data.T @ (data / distances.clamp(min=1e-9)), directions.shape[1])
        change = subspace_distance(previous, directions)
        rounds.append(Round(float(distances.mean()), 0.0, change, directions.T.numpy()))
        if rounds[-1].subspace_change <= schedule.tolerance / 100:
            break
    converged = rounds[-1].subspace_change <= schedule.tolerance
    return Solution(directions.numpy(), tuple(rounds), converged)


def _orthonormal(directions: Array) -> Array:
    """Make the directions orthonormal to float64 precision, after work in float32."""
    return np.linalg.qr(directions)[0]
