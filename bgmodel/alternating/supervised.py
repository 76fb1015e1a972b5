"""Sufficient dimension reduction, in the paper's dual form.

φ is a regression function f, here a network with one hidden layer. I is its loss on the data
with noisy inputs, and over random inputs ξ

    M_φ = E ∇f(ξ)∇f(ξ)ᵀ,    penalty = E ‖∇f(ξ) − P ∇f_previous(ξ)‖².
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ..arrays import Array
from ..monitor import Monitor
from .loop import Schedule, alternate
from .record import Solution

SCHEDULE = Schedule(first_weight=0.1, growth=1.5, rounds=30, tolerance=0.02, fewest_rounds=12)
HIDDEN = 64  # tanh units
STEPS = 40  # of Adam in a round
FIRST_STEPS = 200  # in the first round, which has no subspace yet and must find the link
LEARNING_RATE = 0.01
BATCH = 512  # rows in a step
PROBES = 128  # inputs ξ in a step
MOMENT_PROBES = 4096  # inputs ξ for M_φ
NOISE = 0.5  # υ, in standard deviations of the inputs
PROBE_SPREAD = 0.8
DECAY = 0.0


class Network:
    """f(x) = tanh(xA + a)B + b, fitted to real targets or to class numbers."""

    def __init__(self, inputs: Tensor, targets: Tensor, noise: float, seed: int) -> None:
        self._inputs, self._targets, self._noise = inputs, targets, noise
        self._random = torch.Generator().manual_seed(seed)  # on the CPU, for every device
        features = inputs.shape[1]
        outputs = targets.shape[1] if targets.is_floating_point() else int(targets.max()) + 1
        self._weights = [
            self._normal(features, HIDDEN) * (0.5 / features**0.5),
            self._normal(HIDDEN) * 0.5,
            self._normal(HIDDEN, outputs) * (0.1 / HIDDEN**0.5),
            self._normal(outputs) * 0,
        ]
        self._optimiser = torch.optim.AdamW(
            [weight.requires_grad_() for weight in self._weights], LEARNING_RATE, weight_decay=DECAY
        )
        self._moment_probes = self._probes(MOMENT_PROBES)

    def fit(self, directions: Tensor | None, weight: float) -> tuple[float, float]:
        previous = [each.detach().clone() for each in self._weights]
        history = []
        with torch.enable_grad():
            for _ in range(FIRST_STEPS if directions is None else STEPS):
                loss = self._loss()
                penalty = torch.zeros_like(loss)
                if directions is not None:
                    probes = self._probes(PROBES)
                    target = gradients(previous, probes) @ directions @ directions.T
                    penalty = (gradients(self._weights, probes) - target).square().sum() / PROBES
                self._optimiser.zero_grad()
                (loss + weight * penalty).backward()
                self._optimiser.step()
                history.append(torch.stack([loss, penalty]).detach())
        objective, distance = torch.stack(history[-STEPS // 2 :]).mean(0).tolist()
        return objective, distance

    def moment_matrix(self) -> Tensor:
        with torch.no_grad():
            slopes = gradients(self._weights, self._moment_probes).flatten(0, 1)
        return slopes.T @ slopes / MOMENT_PROBES

    def _loss(self) -> Tensor:
        inputs, targets = self._inputs, self._targets
        if len(inputs) > BATCH:
            rows = self._rows(BATCH)
            inputs, targets = inputs[rows], targets[rows]
        first, first_bias, second, second_bias = self._weights
        noisy = inputs + self._noise * self._normal(*inputs.shape)
        outputs = torch.tanh(noisy @ first + first_bias) @ second + second_bias
        if targets.is_floating_point():
            return functional.mse_loss(outputs, targets)
        return functional.cross_entropy(outputs, targets)

    def _probes(self, count: int) -> Tensor:
        noise = self._normal(count, self._inputs.shape[1])
        if PROBE_SPREAD:
            return PROBE_SPREAD * noise
        return self._inputs[self._rows(count)] + self._noise * noise

    def _rows(self, count: int) -> Tensor:
        rows = torch.randint(len(self._inputs), (count,), generator=self._random)
        return rows.to(self._inputs.device)

    def _normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self._random).to(self._inputs.device)


def gradients(weights: list[Tensor], inputs: Tensor) -> Tensor:
    """∇f for each input and output, (inputs, outputs, n). Writing it out saves a backward pass."""
    first, first_bias, second, _ = weights
    slopes = 1 - torch.tanh(inputs @ first + first_bias).square()
    return (slopes[:, None] * second.T) @ first.T


def sufficient_subspace(
    inputs: Array,
    targets: Array,
    rank: int,
    *,
    noise: float,
    device: str,
    monitor: Monitor,
    schedule: Schedule,
    seed: int,
) -> Solution:
    """For standardised (N, n) inputs, and standardised (N, m) targets or (N,) class numbers."""
    real = np.issubdtype(targets.dtype, np.floating)
    network = Network(
        torch.tensor(inputs, dtype=torch.float32, device=device),
        torch.tensor(targets, dtype=torch.float32 if real else torch.int64, device=device),
        noise,
        seed,
    )
    return alternate(network, rank, None, schedule, monitor)
