"""Find a sufficient dimension reduction, in the paper's dual form.

φ is a regression function f, here a network with one hidden layer. I is its loss on the data
with noisy inputs, and over random inputs ξ

    M_φ = E ∇f(ξ)∇f(ξ)ᵀ,    penalty = E ‖∇f(ξ) − P ∇f_previous(ξ)‖².
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from bgmodel.core.arrays import Array
from bgmodel.subspace.lowrank.devices import plain_torch

from .loop import Schedule, alternate
from .record import Solution

SCHEDULE = Schedule(first_weight=0.1, growth=1.5, rounds=30, tolerance=0.02, fewest_rounds=12)
HIDDEN_UNITS = 64  # tuned; tanh units
STEPS_PER_ROUND = 25  # tuned; of Adam in a round
# tuned; in the first round, which has no penalty: more would learn small tables by heart
FIRST_STEPS = 30
LEARNING_RATE = 0.01  # tuned
# tuned; of the learning rate per round, so that the subspace comes to rest
LEARNING_RATE_DECAY = 0.93
BATCH_ROWS = 512  # rows in a step
PROBES = 128  # inputs ξ in a step
MOMENT_PROBES = 4096  # inputs ξ for M_φ
PROBE_SPREAD = 0.8  # tuned; of ξ, in standard deviations of the inputs


class Network:
    """The network is f(x) = tanh(xA + a)B + b, fitted to real targets or to class numbers."""

    def __init__(self, inputs: Tensor, targets: Tensor, noise: float, seed: int) -> None:
        self._inputs, self._targets, self._noise = inputs, targets, noise
        self._random = torch.Generator().manual_seed(seed)  # on the CPU, for every device
        features = inputs.shape[1]
        outputs = targets.shape[1] if targets.is_floating_point() else int(targets.max()) + 1
        self._weights = [
            self._normal(features, HIDDEN_UNITS) * (0.5 / features**0.5),
            self._normal(HIDDEN_UNITS) * 0.5,
            self._normal(HIDDEN_UNITS, outputs) * (0.1 / HIDDEN_UNITS**0.5),
            self._normal(outputs) * 0,
        ]
        self._optimiser = torch.optim.Adam(
            [weight.requires_grad_() for weight in self._weights], LEARNING_RATE
        )
        self._moment_probes = self._probes(MOMENT_PROBES)

    def fit(self, directions: Tensor | None, weight: float) -> tuple[float, float]:
        previous = [each.detach().clone() for each in self._weights]
        history = []
        with torch.enable_grad():
            for _ in range(FIRST_STEPS if directions is None else STEPS_PER_ROUND):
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
        objective, distance = torch.stack(history[-STEPS_PER_ROUND // 2 :]).mean(0).tolist()
        self._optimiser.param_groups[0]["lr"] *= LEARNING_RATE_DECAY
        return objective, distance

    def moment_matrix(self) -> Tensor:
        with torch.no_grad():
            slopes = gradients(self._weights, self._moment_probes).flatten(0, 1)
        return slopes.T @ slopes / MOMENT_PROBES

    def _loss(self) -> Tensor:
        inputs, targets = self._inputs, self._targets
        if len(inputs) > BATCH_ROWS:
            rows = torch.randint(len(inputs), (BATCH_ROWS,), generator=self._random).to(
                inputs.device
            )
            inputs, targets = inputs[rows], targets[rows]
        first, first_bias, second, second_bias = self._weights
        noisy = inputs + self._noise * self._normal(*inputs.shape)
        outputs = torch.tanh(noisy @ first + first_bias) @ second + second_bias
        if targets.is_floating_point():
            return functional.mse_loss(outputs, targets)
        return functional.cross_entropy(outputs, targets)

    def _probes(self, count: int) -> Tensor:
        return PROBE_SPREAD * self._normal(count, self._inputs.shape[1])

    def _normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self._random, dtype=torch.float32).to(
            self._inputs.device
        )


def gradients(weights: list[Tensor], inputs: Tensor) -> Tensor:
    """Return ∇f for each input and output, (inputs, outputs, n).

    Writing it out saves a backward pass.
    """
    first, first_bias, second, _ = weights
    slopes = 1 - torch.tanh(inputs @ first + first_bias).square()
    return (slopes[:, None] * second.T) @ first.T


@plain_torch()
def sufficient_subspace(
    inputs: Array,
    targets: Array,
    rank: int,
    *,
    noise: float,
    device: str,
    schedule: Schedule,
    seed: int,
) -> Solution:
    """Fit standardised (N, n) inputs to standardised (N, m) targets or (N,) class numbers."""
    real = np.issubdtype(targets.dtype, np.floating)
    network = Network(
        torch.tensor(inputs, dtype=torch.float32, device=device),
        torch.tensor(targets, dtype=torch.float32 if real else torch.int64, device=device),
        noise,
        seed,
    )
    return alternate(network, rank, None, schedule)
