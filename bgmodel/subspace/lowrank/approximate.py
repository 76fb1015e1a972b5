"""Run the approximate algorithm: find the top eigenvectors of XᵀWGWX, with N points as rows of X.

G is the kernel matrix and W holds the points' weights, which sum to 1. Everything follows from
the N×N Gram matrix, so the cost does not depend on the points' dimension.

Source: R. Takhanov, "Reducing the dimensionality of data using tempered distributions".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bgmodel.core.arrays import Array, Floats

NULL_DIRECTION = 1e-12  # eigenvalue of S, relative to the largest, that is rounding noise
POWER_STEPS = 3  # more would let the largest group drown the others that agree nearly as well


@dataclass(frozen=True)
class Coordinates:
    """These are the points in an orthonormal basis of their span, or of a part of it."""

    points: Floats  # Z = SB, (N, r)
    basis: Floats  # B, (N, r): the columns of XᵀB are the basis

    @classmethod
    def from_gram(cls, gram: Floats) -> Self:
        """Span all the points: Z = UΛ^½, for S = UΛUᵀ."""
        values, vectors = descending_eigh(gram)
        kept = values > NULL_DIRECTION * values[0]
        lengths = np.sqrt(values[kept])
        return cls(vectors[:, kept] * lengths, vectors[:, kept] / lengths)

    def coefficients(self, directions: Floats) -> Floats:
        """Return each point's (N, k) coordinates along the (r, k) directions."""
        return self.points @ directions

    def mixing(self, directions: Floats) -> Floats:
        """Return the (k, N) matrix that turns X into the directions in the data's own space."""
        return (self.basis @ directions).T


@dataclass(frozen=True)
class Subspace:
    """This holds the k leading directions and all eigenvalues.

    The directions are columns, in the points' coordinates.
    """

    directions: Floats
    eigenvalues: Array


def descending_eigh(symmetric: Floats) -> tuple[Floats, Floats]:
    """Return a symmetric matrix's eigenvalues, clipped at 0 and falling, and their vectors."""
    values, vectors = np.linalg.eigh(symmetric)
    return np.maximum(values[::-1], 0), vectors[:, ::-1]


def approximate(
    points: Floats, similarity: Floats, rank: int, weights: Floats | None = None
) -> Subspace:
    """Return the subspace of (N, r) points with the kernel matrix `similarity`.

    Its rank is at most r.
    """
    weights = np.ones(len(points)) if weights is None else weights
    weighted = points * (weights / weights.sum())[:, None]
    eigenvalues, vectors = descending_eigh(weighted.T @ similarity @ weighted)
    return Subspace(np.ascontiguousarray(vectors[:, :rank]), eigenvalues)


def support(gram: Floats, similarity: Floats, weights: Floats, steps: int = POWER_STEPS) -> Floats:
    """Return how much each point backs the rank-1 subspace: u = GWXv, scaled to a maximum of 1.

    The top eigenvector v is found by power steps from the weighted mean, without leaving the
    Gram matrix. With a narrow kernel, u marks the heaviest group of points that agree.
    """
    backing = np.ones_like(weights)
    weights = weights / weights.max()
    for _ in range(steps):
        along = gram @ (weights * backing)
        if not along.any():  # every point is 0, so they all agree
            break
        backing = similarity @ (weights * along / np.abs(along).max())
        backing /= np.abs(backing).max()
    return backing
