"""Solve normal equations whose unknowns come in blocks, most of which touch only a few hubs."""

from itertools import groupby, product

import numpy as np

from bgmodel.core.arrays import Floats, Integers


def solve(diagonal: Floats, pairs: Integers, couplings: Floats, sides: Floats, hubs: int) -> Floats:
    """Solve a symmetric system of N blocks of n unknowns, for (N, n, r) right-hand `sides`.

    `diagonal` is (N, n, n). Each of the (L, 2) `pairs` names the row and the column of one of the
    (L, n, n) `couplings`, and its row is one of the first `hubs` blocks. All other blocks are
    eliminated (the Schur complement), so time and memory grow only linearly with their number.
    """
    among_hubs, size = pairs[:, 1] < hubs, diagonal.shape[1]
    system = np.zeros((hubs, hubs, size, size))
    np.add.at(system, tuple(pairs[among_hubs].T), couplings[among_hubs])
    system += system.transpose(1, 0, 3, 2)
    system[np.diag_indices(hubs)] += diagonal[:hubs]

    (hub, leaf), couplings = pairs[~among_hubs].T, couplings[~among_hubs]
    inverses = np.linalg.inv(diagonal)
    carried, (one, other) = couplings @ inverses[leaf], _siblings(leaf)
    np.subtract.at(system, (hub[one], hub[other]), carried[one] @ couplings[other].mT)
    sides = sides.copy()
    np.subtract.at(sides, hub, carried @ sides[leaf])

    flat = system.swapaxes(1, 2).reshape(hubs * size, -1)
    at_hubs = np.linalg.solve(flat, sides[:hubs].reshape(len(flat), -1)).reshape(hubs, size, -1)
    np.subtract.at(sides, leaf, couplings.mT @ at_hubs[hub])
    return np.concatenate([at_hubs, inverses[hubs:] @ sides[hubs:]])


def _siblings(leaves: Integers) -> Integers:
    """Return (2, pairs): every two positions that name the same leaf.

    Each pair comes in both orders, and each position is paired with itself too.
    """
    groups = groupby(np.argsort(leaves).tolist(), leaves.tolist().__getitem__)
    pairs = [pair for _, group in groups for pair in product(group, repeat=2)]
    return np.array(pairs, int).reshape(-1, 2).T
