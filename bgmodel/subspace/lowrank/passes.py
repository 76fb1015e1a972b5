"""Make the two passes over the (N, n) data matrix X: its Gram matrix, and combinations of its rows.

X is never whole. It is read in blocks of columns, in the type in which it is stored. Each block is
centred first, since products of large values would lose the small differences in float32. These
passes run on the CPU's threads, and `passes_torch` has the same two for a GPU.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.threads import parallel_map, serial_blas

WHOLE_BLOCK = 2**21  # values in a block that one thread multiplies; it fits in the last-level cache
BAND_ROWS = 256  # Above twice as many rows, the threads share each block's product in such bands.
BANDED_BLOCK = 2**23  # values in a block that is multiplied in bands


class Columns(Protocol):
    """This is the matrix X, of which `values` copies some columns, from all rows or from some."""

    def __len__(self) -> int: ...

    def values(self, part: slice, numbers: Array | None = None) -> Array: ...


@dataclass(frozen=True)
class Centring:
    """This says how a block is prepared.

    The result is the matrix B, with the centre above the rows.
    """

    rows: int  # The centre is the mean of this many rows from the top.
    standardise: bool  # If so, each column is divided by its deviation, or by 1 if it is constant.
    is_double: bool = False  # whether to work in float64, whatever the stored type


class Mixed(NamedTuple):
    """This is the second pass's result for m columns, in the stored units."""

    combinations: Floats  # (k, m): of the prepared rows
    centre: Floats  # (m,)
    deviation: Floats  # (m,): 0 for a constant column, or if the block is not standardised


class Passes(Protocol):
    """Both passes run on one kind of device."""

    block_values: int

    def gram(self, parts: Iterable[slice], first: int) -> Floats:
        """Return the rows of BBᵀ from `first` on, (N + 1 − first, N + 1) in float64."""

    def mix(self, parts: Iterable[slice], mixing: Floats) -> Iterator[Mixed]:
        """Multiply the (k, N) matrix `mixing` by each block's prepared rows."""


class CpuPasses:
    def __init__(self, frames: Columns, centring: Centring) -> None:
        self._frames, self._centring = frames, centring
        self._is_banded = len(frames) > 2 * BAND_ROWS
        self.block_values = BANDED_BLOCK if self._is_banded else WHOLE_BLOCK

    @serial_blas()
    def gram(self, parts: Iterable[slice], first: int) -> Floats:
        count = len(self._frames) + 1
        gram = np.zeros((count - first, count))

        def whole(part: slice) -> Floats:
            block, _ = self._prepared(part)
            return block[first:] @ block.T

        def add_band(block: Floats, top: int) -> None:
            bottom = top + BAND_ROWS
            gram[top - first : bottom - first, :bottom] += block[top:bottom] @ block[:bottom].T

        if not self._is_banded:
            for product in parallel_map(whole, parts):
                gram += product
            return gram
        tops = range(first, count, BAND_ROWS)
        for block, _ in parallel_map(self._prepared, parts):
            list(parallel_map(partial(add_band, block), tops[::-1]))
        square = gram[:, first:]
        for top in range(0, len(square), BAND_ROWS):  # Only the lower triangle has been summed.
            square[:top, top : top + BAND_ROWS] = square[top : top + BAND_ROWS, :top].T
        return gram

    def mix(self, parts: Iterable[slice], mixing: Floats) -> Iterator[Mixed]:
        def mixed(part: slice) -> Mixed:
            block, deviation = self._prepared(part)
            return Mixed(mixing.astype(block.dtype) @ block[1:], block[0].copy(), deviation)

        return parallel_map(mixed, parts)

    def _prepared(self, part: slice) -> tuple[Floats, Floats]:
        """Return a block of B and its deviations. A constant column becomes exactly 0."""
        values, centring = self._frames.values(part), self._centring
        dtype = np.float64 if centring.is_double else np.result_type(values, np.float32)
        block = np.empty((len(values) + 1, values.shape[1]), dtype)
        rows = np.subtract(values, values[0], out=block[1:], dtype=dtype)
        offset = rows[: centring.rows].mean(axis=0)
        rows -= offset
        block[0], deviation = values[0] + offset, np.zeros_like(offset)
        if centring.standardise:
            deviation = np.sqrt(np.einsum("ij,ij->j", rows, rows) / len(rows))
            rows *= 1 / np.where(deviation > 0, deviation, 1)
        return block, deviation
