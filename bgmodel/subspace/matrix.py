"""Present the data matrix X as the method sees it: scaled to 0..1, or standardised."""

import math
from typing import NamedTuple

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Floats
from bgmodel.core.errors import DataError
from bgmodel.core.threads import serial_blas

from .lowrank.passes import Centring, Columns, CpuPasses, Passes

DOUBLE_WORK = 10**9  # multiplications in a Gram matrix, up to which float64 costs nothing
DOUBLE_VALUES = 2**24  # in the combinations, beyond which they are float32 to save memory


class Combinations(NamedTuple):
    rows: Floats  # (k, n)
    moments: Floats | None  # (2, n), if X is standardised: the mean, and the deviation or else 1


class DataMatrix:
    """The matrix has N frames as rows.

    It keeps its Gram matrix, so that many kernels can share that.

    Args:
        columns: The stored values. Rows may be added to them between calls.
        shape: One frame's shape, whose product is n.
        white: The stored value that stands for 1.
        standardise: Whether each value is brought to mean 0 and deviation 1 over the rows.
    """

    def __init__(
        self, columns: Columns, shape: tuple[int, ...], white: float, *, standardise: bool
    ) -> None:
        self.columns, self.shape, self.white, self.standardise = columns, shape, white, standardise
        self.values = math.prod(shape)
        self._gram: Floats = np.zeros((0, 0))
        self._along_centre: Floats = np.zeros(0)  # each centred row's product with the centre
        self._centre_rows, self._centre_norm = 0, 0.0
        self._passes: dict[tuple[str, int], Passes] = {}  # A GPU's keep blocks for the next pass.

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def work(self) -> int:
        """Return how many multiplications the whole Gram matrix takes."""
        return len(self) ** 2 * self.values

    def gram(self, device: str) -> Floats:
        """Return XXᵀ. Without standardising, only the rows that are new are multiplied."""
        if len(self._gram) == len(self):
            return self._gram
        if self.standardise or not len(self._gram):
            self._gram, self._centre_rows = np.zeros((0, 0)), len(self)
        known, passes = len(self._gram), self._passes_on(device)
        parts = self._parts(passes)
        tracked = monitor.track("Comparing frames", parts, len(parts))
        with np.errstate(over="ignore", invalid="ignore"):
            products = passes.gram(tracked, known + 1 if known else 0)
        rows = products[known - len(self) :, 1:]
        if not math.isfinite(rows.sum()):
            raise DataError("the values are too large to be multiplied; scale them down")
        if not self.standardise:
            products /= self.white**2
            self._centre_norm = self._centre_norm if known else products[0, 0]
            own = products[known - len(self) :, 0]
            self._along_centre = np.concatenate([self._along_centre[:known], own])
            rows += self._along_centre + self._centre_norm
            rows += own[:, None]
        self._gram = np.block([[self._gram, rows[:, :known].T], [rows]]) if known else rows
        return self._gram

    @serial_blas()
    def combinations(self, mixing: Floats, device: str) -> Combinations:
        """Return `mixing @ X` for a (k, N) matrix. The Gram matrix must be up to date."""
        dtype = np.float64 if len(mixing) * self.values <= DOUBLE_VALUES else np.float32
        rows = np.empty((len(mixing), self.values), dtype)
        centre, deviation = moments = np.empty((2, self.values), dtype)
        passes = self._passes_on(device)
        parts = self._parts(passes)
        mixed = monitor.track("Projecting", passes.mix(parts, mixing), len(parts))
        for part, block in zip(parts, mixed, strict=True):
            rows[:, part], centre[part], deviation[part] = block
        if self.standardise:
            deviation[deviation == 0] = self.white
            return Combinations(rows, moments / self.white)
        for row, weight in zip(rows, mixing.sum(axis=1).tolist(), strict=True):
            row += weight * centre
        rows /= self.white
        return Combinations(rows, None)

    def _passes_on(self, device: str) -> Passes:
        if (key := (device, len(self))) not in self._passes:
            centring = Centring(self._centre_rows, self.standardise, self.work <= DOUBLE_WORK)
            if device == "cpu":
                self._passes = {key: CpuPasses(self.columns, centring)}
            else:
                from .lowrank.passes_torch import TorchPasses

                self._passes = {key: TorchPasses(self.columns, centring, device)}
        return self._passes[key]

    def _parts(self, passes: Passes) -> list[slice]:
        step = max(1, passes.block_values // len(self))
        return [slice(at, min(at + step, self.values)) for at in range(0, self.values, step)]
