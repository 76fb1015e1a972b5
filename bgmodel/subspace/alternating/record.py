"""What a run of the alternating scheme reports."""

from dataclasses import dataclass

from bgmodel.core.arrays import Array


@dataclass(frozen=True)
class Round:
    objective: float
    """I(φ): how far the fitted distribution or function is from the data."""
    penalty: float
    """‖S_φ − P S_ψ‖²: how far it is from the previous round's, truncated to rank k."""
    subspace_change: float
    """‖Pₜ − Pₜ₋₁‖_F."""


@dataclass(frozen=True, eq=False)
class Solution:
    directions: Array  # (dimension, k), orthonormal columns
    rounds: tuple[Round, ...]
    converged: bool
