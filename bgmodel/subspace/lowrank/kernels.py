"""Compute the kernels H(x, y) from the Gram matrix S = XXᵀ.

With n values per point, d² = ‖x − y‖²/n and t = x·y/n:

    gauss     exp(−γd²)
    laplace   exp(−γ√(d² + 0.0001))
    poisson   (1 + γd²)^(−(n+1)/2)
    kurtosis  1 + t + t² + t³
    pca       1 for a point with itself, else 0
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.conflicts import KERNELS_WITHOUT_GAMMA
from bgmodel.core.errors import OptionError
from bgmodel.core.options import KernelName
from bgmodel.core.settings import Model

LARGEST_EXPONENT = 30  # exp(−30) is as good as 0, and smaller numbers are slow in float32
LAPLACE_OFFSET = 1e-4  # added to d², as in the author's code; the root magnifies noise near 0
NEGLIGIBLE = 1e-9  # similarity below which two points do not see each other
ASYMMETRY = 1e-6  # relative to a kernel's largest value, that counts as rounding

KernelFunction = Callable[[Floats, Floats], Floats]
"""A user's kernel is a function H(t, d²) of two (N, N) arrays."""


@dataclass(frozen=True)
class Kernel:
    """This is a kernel with its γ, the paper's a. Without γ, it falls to about 1/e at d = 1."""

    name: KernelName
    gamma: float | None = None

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(model.kernel or "pca", model.gamma)

    def matrix(self, gram: Floats, values: int) -> Floats:
        """Return g = [H(xᵢ, xⱼ)] from the (N, N) Gram matrix.

        Each point has `values` values.
        """
        if self.name == "pca":
            return np.eye(len(gram), dtype=gram.dtype)
        if self.name == "kurtosis":
            t = gram / values
            return 1 + t * (1 + t * (1 + t))
        exponent = self._exponent(squared_distances(gram), values)
        np.clip(exponent, -LARGEST_EXPONENT, 0, out=exponent)
        return np.exp(exponent, out=exponent)

    def _exponent(self, squared: Floats, values: int) -> Floats:
        with np.errstate(over="ignore"):  # an infinite exponent is clipped like any large one
            gamma = min(self.gamma or (2 / values if self.name == "poisson" else 1), 1e30)
            if self.name == "gauss":
                squared *= -gamma / values
            elif self.name == "laplace":
                squared += LAPLACE_OFFSET * values
                np.sqrt(squared, out=squared)
                squared *= -gamma / values**0.5
            else:
                np.log1p(squared * (gamma / values), out=squared)
                squared *= -(values + 1) / 2
        return squared

    def is_too_narrow(self, similarity: Floats) -> bool:
        """Return whether γ has made G the identity, so that the method is plain PCA."""
        alike = int(np.count_nonzero(similarity > NEGLIGIBLE))
        return self.name not in KERNELS_WITHOUT_GAMMA and len(similarity) >= max(alike, 2)

    @property
    def too_narrow_warning(self) -> str:
        return (
            f"the {self.name} kernel is so narrow that no two frames count as alike (G is the "
            "identity), which makes the method plain PCA; lower --gamma"
        )


def function_matrix(function: KernelFunction, gram: Floats, values: int) -> Floats:
    """Return G for a user's kernel, which must give a finite, symmetric (N, N) array."""
    matrix = np.asarray(function(gram / values, squared_distances(gram) / values))
    if matrix.shape != gram.shape or matrix.dtype.kind not in "buif":
        raise OptionError(
            "kernel",
            f"must return real numbers in the shape of its arguments, {gram.shape}, "
            f"not {matrix.dtype} in {matrix.shape}",
        )
    matrix = matrix.astype(np.float64, copy=False)
    if not np.isfinite(matrix).all():
        raise OptionError("kernel", "returned NaN or an infinite value")
    if np.abs(matrix - matrix.T).max() > ASYMMETRY * np.abs(matrix).max():
        raise OptionError("kernel", "is not symmetric: H(x, y) must equal H(y, x)")
    return matrix


def squared_distances(gram: Floats) -> Floats:
    """Return the squared distance between each pair of points, from their Gram matrix."""
    norms = gram.diagonal()
    squared: Array = gram * -2
    squared += norms
    squared += norms[:, None]
    return np.clip(squared, 0, np.inf, out=squared)
