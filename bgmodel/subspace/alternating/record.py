"""Define what a run of the alternating scheme reports."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from bgmodel.core.arrays import Array


@dataclass(frozen=True)
class Round:
    """This reports one round of the scheme."""

    objective: float
    """I(φ) says how far the fitted distribution or function is from the data."""
    penalty: float
    """‖S_φ − P S_ψ‖² says how far it is from the previous round's, truncated to rank k."""
    subspace_change: float
    """‖Pₜ − Pₜ₋₁‖_F says how far the subspace has moved."""
    components: Array | None = field(default=None, repr=False, compare=False)
    """These (k, n) orthonormal rows span this round's subspace."""

    def summary(self) -> dict[str, float]:
        """Return the three numbers, ready for JSON."""
        return {name: value for name, value in vars(self).items() if name != "components"}

    def mapped(self, carry: Callable[[Array], Array]) -> Self:
        """Return the round with its components carried to another space."""
        return self if self.components is None else replace(self, components=carry(self.components))


@dataclass(frozen=True, eq=False)
class Solution:
    directions: Array  # (dimension, k), orthonormal columns
    rounds: tuple[Round, ...]
    converged: bool
