"""Hold a fitted `KernelSubspace`, and read and write the file in which it is saved."""

import io
import json
import math
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from bgmodel.core.arrays import Floats
from bgmodel.core.errors import InputError, OutputError, cause
from bgmodel.io.outputs import write_files

from .alternating.record import Round
from .fitting import SubspaceFit
from .matrix import DataMatrix

FORMAT_VERSION = 1  # of saved subspaces
VERSION_KEY = "format_version"
NEARLY_ORTHONORMAL = 0.01  # Rows whose products are this near to the identity need only a nudge.


@dataclass(frozen=True, eq=False)
class Solution:
    """A solution is a subspace of rank k for N frames of n values.

    `KernelSubspace` describes the fields.
    """

    components: Floats
    eigenvalues: Floats
    mmd_lower_bound: float
    moments: Floats | None  # (2, n): each value's mean and scale, if the frames were standardised
    frame_shape: tuple[int, ...]
    count: int
    rounds: tuple[Round, ...]

    @classmethod
    def of(
        cls, fit: SubspaceFit, matrix: DataMatrix, rank: int, device: str
    ) -> tuple[Self, SubspaceFit]:
        """Carry a fit over to the data's own space. Also return it with the components' signs."""
        missing = rank - fit.directions.shape[1]  # The frames span fewer directions than the rank.
        fit = replace(fit, directions=np.pad(fit.directions, ((0, 0), (0, missing))))
        rows, moments = matrix.combinations(fit.mixing, device)
        rows = _orthonormal(rows)
        signs = np.sign([row[np.abs(row).argmax()] for row in rows])
        rows *= signs[:, None]
        eigenvalues = np.pad(fit.eigenvalues, (0, rank))[:rank]
        rounds = tuple(replace(each, components=None) for each in fit.rounds)
        solution = cls(
            rows, eigenvalues, fit.mmd_lower_bound, moments, matrix.shape, len(matrix), rounds
        )
        return solution, replace(fit, directions=fit.directions * signs)

    @property
    def mean(self) -> Floats:
        return (
            np.broadcast_to(0.0, self.components.shape[1])
            if self.moments is None
            else self.moments[0]
        )

    @property
    def scale(self) -> Floats:
        return (
            np.broadcast_to(1.0, self.components.shape[1])
            if self.moments is None
            else self.moments[1]
        )

    def encode(self, parameters: dict[str, Any]) -> bytes:
        """Return a NumPy archive of the arrays, with the rest as JSON."""
        about = {
            "parameters": parameters,
            "frame_shape": self.frame_shape,
            "n_samples_seen": self.count,
            "mmd_lower_bound": self.mmd_lower_bound,
            "history": [each.summary() for each in self.rounds],
        }
        arrays: dict[str, Any] = {"components": self.components, "eigenvalues": self.eigenvalues}
        if self.moments is not None:
            arrays["mean"], arrays["scale"] = self.moments
        text = json.dumps(about, default=lambda number: number.item())
        np.savez(file := io.BytesIO(), format_version=FORMAT_VERSION, about=text, **arrays)
        return file.getvalue()

    def is_sound(self) -> bool:
        """Tell whether the arrays that were read from a file fit each other."""
        rank, values = len(self.components), math.prod(self.frame_shape)
        expected = [(self.components, (rank, values)), (self.eigenvalues, (rank,))]
        if self.moments is not None:
            expected.append((self.moments, (2, values)))
        return all(
            array.shape == shape and array.dtype.kind == "f" and np.isfinite(array).all()
            for array, shape in expected
        )


def _orthonormal(rows: Floats) -> Floats:
    """Take out the rounding errors, and put further orthogonal directions in place of zero rows."""
    products = (rows @ rows.T).astype(np.float64)
    if np.allclose(products, np.eye(len(rows)), atol=NEARLY_ORTHONORMAL):
        return np.linalg.inv(np.linalg.cholesky(products)).astype(rows.dtype) @ rows
    columns, triangle = np.linalg.qr(rows.T)
    return np.ascontiguousarray((columns * np.copysign(1, triangle.diagonal())).T)


def write(path: Path, content: bytes) -> None:
    """Write the file whole or not at all. It replaces nothing but an earlier model."""
    if path.is_file() and path.stat().st_size and not _is_a_model(path):
        raise OutputError(
            f"{path}: exists and is not a saved subspace, so it is not replaced; "
            "choose another name, or delete it first"
        )
    write_files({path: content})


def _is_a_model(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {f"{VERSION_KEY}.npy", "components.npy"} <= {*archive.namelist()}
    return False


def read(path: Path) -> tuple[Solution, dict[str, Any]]:
    """Return a saved solution and its model's parameters. Nothing in the file is run."""
    damaged = InputError(f"{path}: is damaged, or was not written by KernelSubspace.save")
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {cause(error)}") from error
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if (version := int(archive[VERSION_KEY])) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {version}, and this bgmodel reads up to "
                    f"{FORMAT_VERSION}; upgrade bgmodel"
                )
            about = json.loads(str(archive["about"]))
            is_standardised = about["parameters"]["standardise"]
            solution = Solution(
                archive["components"],
                archive["eigenvalues"],
                float(about["mmd_lower_bound"]),
                np.stack([archive["mean"], archive["scale"]]) if is_standardised else None,
                tuple(map(int, about["frame_shape"])),
                int(about["n_samples_seen"]),
                tuple(Round(**each) for each in about["history"]),
            )
            if not solution.is_sound():
                raise damaged
            return solution, about["parameters"]
    except _DAMAGE as error:
        raise damaged from error


_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, MemoryError),
    *(ValueError, KeyError, TypeError, AttributeError),
)
