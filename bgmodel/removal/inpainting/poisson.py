"""Blend pasted pieces in the gradient domain (Pérez et al., "Poisson image editing")."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, Window
from bgmodel.core.morphology import window_around

ACCURACY_LEVELS = 1e-4  # levels of the residual, at any pixel, at which the solver stops
MOST_STEPS = 40  # of conjugate gradients
ANCHOR_WEIGHT = 1e-7  # draws a correction towards 0, in case no known pixel holds it
_AXES = (np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])  # both ends of the edges


class Piece(NamedTuple):
    """A piece has its mask and the picture that it was cut from, both within a small window."""

    window: Window
    mask: Mask
    source: Floats

    @classmethod
    def of(cls, mask: Mask, source: Floats) -> Self:
        window = window_around(mask, 1)
        return cls(window, mask[window].copy(), source[window].copy())


def blend(pasted: Floats, known: Mask, pieces: list[Piece]) -> Floats:
    """Return the (H, W, C) float32 `pasted`, smoothly corrected so that its seams have no steps.

    Across a seam, the result has the gradient of the pictures that the pieces on its sides were cut
    from. Known pixels stay, and all others have no part.
    """
    hole = np.zeros_like(known)
    for piece in pieces:
        hole[piece.window] |= piece.mask
    used = hole | known
    divergence, degree = np.zeros_like(pasted), np.full(hole.shape, ANCHOR_WEIGHT, np.float32)
    links = []
    for near, far in _AXES:
        wanted, sides = np.zeros_like(pasted[near]), np.zeros(hole[near].shape, np.float32)
        for window, mask, source in pieces:
            for end in (near, far):
                edges = np.nonzero(mask[end])
                wanted[window][edges] += source[far][edges] - source[near][edges]
                sides[window][edges] += 1
        counts = used[near] & used[far] & (sides > 0)
        excess = pasted[far] - pasted[near] - wanted / np.maximum(sides, 1)[..., None]
        divergence[near] += excess * counts[..., None]
        divergence[far] -= excess * counts[..., None]
        degree[near] += counts
        degree[far] += counts
        links.append((hole[near] & hole[far]).astype(np.float32))

    laplacian = _Laplacian(degree * hole, *links)
    corrections = [laplacian.solve(plane * hole) for plane in cv2.split(divergence)]
    return pasted + np.dstack(corrections)


class _Laplacian:
    """This is the Laplacian of a weighted grid.

    It is each node's `degree` times its value, less the values of its neighbours.

    A node of degree 0 is absent. Merging 2×2 nodes gives the coarser grids of a multigrid solver.
    """

    def __init__(self, degree: Floats, down: Floats, across: Floats) -> None:
        self._degree, self._down, self._across = degree, down, across
        self._damped = np.divide(0.8, degree, out=np.zeros_like(degree), where=degree > 0)
        self._coarser = self._coarsened() if degree.size > 4 else None

    def solve(self, residual: Floats) -> Floats:
        """Solve by conjugate gradients, with one V-cycle as the preconditioner."""
        solution, direction, before = np.zeros_like(residual), np.zeros_like(residual), 1.0
        for _ in range(MOST_STEPS):
            if np.abs(residual).max() < ACCURACY_LEVELS:
                break
            smoothed = self._cycle(residual)
            product = float(np.vdot(residual, smoothed))
            direction = smoothed + direction * np.float32(product / before)
            change, before = self._times(direction), product
            if (curvature := float(np.vdot(direction, change))) <= 0:
                break
            solution += direction * np.float32(product / curvature)
            residual = residual - change * np.float32(product / curvature)
        return solution

    def _times(self, values: Array) -> Floats:
        """Apply the Laplacian to some values."""
        result = self._degree * values
        for (near, far), links in zip(_AXES, (self._down, self._across), strict=True):
            result[near] -= links * values[far]
            result[far] -= links * values[near]
        return result

    def _cycle(self, residual: Floats) -> Floats:
        """Approximate the solution by one multigrid V-cycle."""
        guess = self._damped * residual
        if self._coarser:
            coarse = self._coarser._cycle(_summed(residual - self._times(guess)))
            rows, columns = guess.shape
            guess += 1.6 * coarse.repeat(2, 0).repeat(2, 1)[:rows, :columns] * (self._degree > 0)
        return guess + self._damped * (residual - self._times(guess))

    def _coarsened(self) -> "_Laplacian":
        """Return the Laplacian of the grid in which each 2×2 nodes are merged."""
        down, across = np.pad(self._down, ((0, 1), (0, 0))), np.pad(self._across, ((0, 0), (0, 1)))
        rows, columns = np.ogrid[: self._degree.shape[0], : self._degree.shape[1]]
        inner = down * (rows % 2 == 0) + across * (columns % 2 == 0)
        return _Laplacian(
            _summed(self._degree - 2 * inner).astype(np.float32),
            _summed(down * (rows % 2 == 1))[:-1],
            _summed(across * (columns % 2 == 1))[:, :-1],
        )


def _summed(values: Array) -> Floats:
    """Sum the values over blocks of 2×2."""
    even = cv2.copyMakeBorder(
        values, 0, len(values) % 2, 0, values.shape[1] % 2, cv2.BORDER_CONSTANT
    )
    rows = even[::2] + even[1::2]
    return rows[:, ::2] + rows[:, 1::2]
