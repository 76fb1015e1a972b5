"""Find the part of many points' span that holds the top eigenvectors of XᵀGX, by a Krylov method.

A full decomposition takes a time of N³. This takes a few dozen products with the two N×N matrices,
and goes on until the eigenvalues are as exact as rounding allows.
"""

import numpy as np

from bgmodel.core.arrays import Floats

from .approximate import Coordinates

SPARE_VECTORS = 8  # in each block beyond the rank, which speed it up where eigenvalues are close
EIGENVALUE_TOLERANCE = 1e-13  # of an eigenvalue, by which a step may still raise it
ROUNDING_SHARE = 1e-15  # of the largest eigenvalue, which is added to that


def leading_coordinates(gram: Floats, similarity: Floats, rank: int) -> Coordinates:
    """Return coordinates in which `approximate` finds the same `rank` directions as in all."""
    count = len(gram)
    space = along_gram = along_both = np.zeros((count, 0))  # Q, SQ and GSQ, for an orthonormal Q
    block = np.random.default_rng(0).standard_normal((count, rank + SPARE_VECTORS))
    previous: Floats = np.zeros(0)
    while True:
        block = block[:, : count - space.shape[1]]
        for _ in range(3):  # Once is not enough to make it orthogonal to what has been found.
            block = np.linalg.qr(block - space @ (space.T @ block))[0]
        space, product = np.hstack([space, block]), gram @ block
        block = similarity @ product
        along_gram, along_both = np.hstack([along_gram, product]), np.hstack([along_both, block])

        basis = Coordinates.from_gram(space.T @ along_gram).basis
        values = np.linalg.eigvalsh(basis.T @ (along_gram.T @ along_both) @ basis)[::-1][:rank]
        allowed = EIGENVALUE_TOLERANCE * np.abs(values) + ROUNDING_SHARE * np.abs(values).max(
            initial=0
        )
        has_settled = len(values) == len(previous) and (values - previous <= allowed).all()
        if has_settled or space.shape[1] == count:
            return Coordinates(along_gram @ basis, space @ basis)
        previous = values
