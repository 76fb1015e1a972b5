"""The two passes of the paper's method over frames X whose columns are standardised.

Every value is brought to mean 0 and deviation 1 over time. X is never whole: it is read in
blocks of columns, in the type in which it is stored. These passes run on the CPU's threads;
`standardised_torch` has the same two for a GPU.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.medians import row_medians
from bgmodel.core.threads import parallel_map

from .gram import BlasMultiplier, accumulate_gram


class Columns(Protocol):
    """The (N, n) matrix X, of which `values` copies some columns, from all rows or from some."""

    def __len__(self) -> int: ...

    def values(self, part: slice, numbers: Array | None = None) -> Array: ...


class Projected(NamedTuple):
    """One block's result: each column's median after projection, and the stored values' range."""

    medians: Array
    lowest: float
    highest: float


class Passes(Protocol):
    block_values: int

    def gram(self, parts: Iterable[slice]) -> Array:
        """S = XXᵀ, (N, N) in float64."""

    def project(
        self, parts: Iterable[slice], mixing: Array, coefficients: Array
    ) -> Iterator[Projected]:
        """The medians of `coefficients @ mixing @ X`, (N, k) by (k, N), in the stored units.

        Projection mixes frames, not values, so the division by the deviation cancels.
        """


class CpuPasses:
    def __init__(self, frames: Columns) -> None:
        self._frames = frames
        self.block_values = BlasMultiplier.block_values

    def gram(self, parts: Iterable[slice]) -> Floats:
        def standardised(part: slice) -> Floats:
            block, _ = _centred(self._frames.values(part))
            deviation = np.sqrt(np.einsum("ij,ij->j", block, block) / len(block))
            block *= 1 / np.where(deviation > 0, deviation, 1)
            return block

        return accumulate_gram(parts, BlasMultiplier(), standardised)

    def project(
        self, parts: Iterable[slice], mixing: Floats, coefficients: Floats
    ) -> Iterator[Projected]:
        def project(part: slice) -> Projected:
            values = self._frames.values(part)
            block, mean = _centred(values)
            medians = mean + row_medians((mixing @ block).T @ coefficients.T)
            return Projected(medians, float(values.min()), float(values.max()))

        return parallel_map(project, parts)


def _centred(values: Array) -> tuple[Floats, Floats]:
    """The values less their means, and the means. A constant value becomes exactly 0."""
    block = np.subtract(values, values[0], dtype=np.result_type(values, np.float32))
    offset = block.mean(axis=0)
    block -= offset
    return block, values[0] + offset
