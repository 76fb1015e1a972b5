"""Offer the paper's method as one class, in the manner of scikit-learn."""

import inspect
import os
from collections.abc import Iterator, Sized
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats
from bgmodel.core.checks import check_choice, check_count, check_positive
from bgmodel.core.errors import DataError, InputError, NotFittedError, OptionError, SettingError
from bgmodel.core.options import Device, KernelName, Refinement
from bgmodel.core.settings import DEFAULT_RANK, Model

from . import solution
from .alternating.record import Round
from .fitting import SubspaceFit, check_available, fit_subspace
from .lowrank.devices import on_device
from .lowrank.kernels import Kernel, KernelFunction, function_matrix
from .matrix import DataMatrix
from .samples import (
    Samples,
    as_chunk,
    check_frame_count,
    in_unit_range,
    is_array,
    pictures_of,
    value_range,
)
from .solution import Solution

MOST_REFINED = 2000  # frames. A round of the alternating scheme takes a time of N³.
CONVERTED_VALUES = 2**22  # that `transform` and `project` turn into floats at a time


class KernelSubspace:
    """Find the subspace of the top eigenvectors of XᵀGX, where the rows of X are frames.

    G holds the kernel's value for each pair of frames. The fit is exact and uses every frame, up
    to 16,000. Frames beyond 400 MB wait in a temporary file, and the rest of the memory is about
    16 N² bytes. Integers are scaled to 0..1 by their type's range; floats are taken as they are.

    Args:
        rank: The dimension k. It is lowered to the number of frames or of values if it is above.
        kernel: 'gauss', 'laplace', 'poisson', 'kurtosis' or 'pca', or a function H(t, d2) of two
            (N, N) arrays, with t = x·y/n and d2 = ‖x − y‖²/n. Its result must be symmetric.
        gamma: The larger it is, the narrower are the first three kernels. None gives 'poisson'
            the width that 1 gives the others.
        standardise: Bring each value to mean 0 and deviation 1 over the frames, as the paper does
            with video. Otherwise nothing is centred.
        refine: 'mmd', 'moments' or 'wasserstein', to run the alternating scheme on up to 2,000
            frames. It needs torch.
        device: 'auto', 'cpu', 'cuda' or 'mps'.
    """

    def __init__(
        self,
        rank: int = DEFAULT_RANK,
        kernel: KernelName | KernelFunction = "gauss",
        gamma: float | None = 1.0,
        standardise: bool = False,
        refine: Refinement | None = None,
        device: Device = "auto",
    ) -> None:
        self.rank, self.kernel, self.gamma = rank, kernel, gamma
        self.standardise, self.refine, self.device = standardise, refine, device
        self._matrix: DataMatrix | None = None  # None once the frames are released
        self._solved: Solution | None = None  # None from a `partial_fit` until it is needed
        self._fit: SubspaceFit | None = None

    def fit(self, footage: Any, y: object = None) -> Self:
        """Fit all frames of anything that `estimate` reads, or the rows of an (N, n) table."""
        self._check_parameters()
        samples = None
        if is_array(footage) and isinstance(footage, Sized):
            check_frame_count(len(footage))
        for chunk in _chunks(footage):
            samples = Samples(chunk) if samples is None else samples
            samples.extend(chunk)
        if not samples:
            raise DataError("no frames were given")
        self.fit_matrix(self._matrix_of(samples))
        return self

    def partial_fit(self, chunk: ArrayLike, y: object = None) -> Self:
        """Add frames of shape (m, n), (m, H, W) or (m, H, W, 3).

        Any cut into chunks gives the same model. It is solved when a result is next asked for.
        """
        samples = self._matrix.columns if self._matrix else None
        if self._solved and not isinstance(samples, Samples):
            raise SettingError(
                "this model no longer has its frames, as after load, so none can be added; "
                "fit a new one"
            )
        self._check_parameters()
        frames = as_chunk(chunk, self._matrix.shape if self._matrix else None)
        self._check_refined_count(len(frames) + len(samples or ()))
        if callable(self.kernel):
            points = np.random.default_rng(0).random((5, 8))
            function_matrix(self.kernel, points @ points.T, points.shape[1])
        if len(frames):
            samples = samples if isinstance(samples, Samples) else Samples(frames)
            samples.extend(frames)
            if not self._matrix or self._matrix.standardise != self.standardise:
                self._matrix = self._matrix_of(samples)
            self._solved = self._fit = None
        return self

    def transform(self, frames: Any) -> Floats:
        """Return the frames' (m, k) coordinates in the subspace."""
        return np.concatenate([*map(self._coordinates, _chunks(frames, self.frame_shape_))])

    def fit_transform(self, footage: Any, y: object = None) -> Floats:
        """Fit the frames, and return their (N, k) coordinates. They are read only once."""
        fit = self.fit(footage)._fit
        assert fit
        return fit.coefficients

    def inverse_transform(self, coordinates: ArrayLike) -> Floats:
        """Return the (m, n) frames at these (m, k) coordinates, with integers' range as 0..1."""
        solved, coordinates = self._solution, np.asarray(coordinates, float)
        if coordinates.shape[1:] != (len(solved.components),):
            raise DataError(
                f"expected coordinates of shape (m, {len(solved.components)}), "
                f"not {coordinates.shape}"
            )
        rows = coordinates.astype(solved.components.dtype) @ solved.components
        return rows * solved.scale + solved.mean

    def project(self, frames: Any) -> Floats:
        """Return the frames' projections on the subspace, in their own shape and scale.

        The result holds floats, and is neither rounded nor clipped.
        """

        def projected(chunk: Array) -> Floats:
            low, span = value_range(chunk.dtype)
            rows = self.inverse_transform(self._coordinates(chunk)) * span + low
            return rows.reshape(chunk.shape).astype(np.result_type(chunk, np.float32), copy=False)

        return np.concatenate([*map(projected, _chunks(frames, self.frame_shape_))])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as a NumPy archive, which holds no frames and no pickle."""
        solution.write(Path(path), self.encode())

    def encode(self) -> bytes:
        """Return the content of the file that `save` writes."""
        kernel = self.kernel if isinstance(self.kernel, str) else "function"
        parameters = self.get_params() | {"kernel": kernel, "device": "auto"}
        parameters["standardise"] = self._solution.moments is not None
        return self._solution.encode(parameters)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved model. It transforms and projects, but takes no further frames."""
        solved, parameters = solution.read(Path(path))
        if parameters.keys() != cls().get_params().keys():
            raise InputError(f"{path}: is damaged, since it has other parameters than a model's")
        model = cls(**parameters)
        model._solved = solved
        return model

    def release_frames(self) -> Self:
        """Solve the model, and free the memory and the disk that its frames take."""
        self._solved, self._matrix, self._fit = self._solution, None, None
        return self

    @property
    def components_(self) -> Floats:
        """Return the (k, n) orthonormal rows that span the subspace."""
        return self._solution.components

    @property
    def eigenvalues_(self) -> Floats:
        """Return the k largest eigenvalues of XᵀGX/N², falling."""
        return self._solution.eigenvalues

    @property
    def mmd_lower_bound_(self) -> float:
        """Return the least MMD between the frames and any distribution of this rank."""
        return self._solution.mmd_lower_bound

    @property
    def mean_(self) -> Floats:
        """Return the (n,) mean of each value with `standardise`, and 0 without it."""
        return self._solution.mean

    @property
    def scale_(self) -> Floats:
        """Return the (n,) deviation of each value with `standardise`.

        It is 1 without, or if constant.
        """
        return self._solution.scale

    @property
    def n_samples_seen_(self) -> int:
        """Return the number of frames, N."""
        return len(self._matrix) if self._matrix else self._solution.count

    @property
    def frame_shape_(self) -> tuple[int, ...]:
        """Return the shape of one frame."""
        return self._matrix.shape if self._matrix else self._solution.frame_shape

    @property
    def history_(self) -> tuple[Round, ...]:
        """Return the rounds of `refine`.

        Their `components` are made from the frames, if it has those.
        """
        rounds, matrix, fit = self._solution.rounds, self._matrix, self._fit
        if not (matrix and fit and rounds) or rounds[0].components is not None:
            return rounds
        directions = np.vstack(
            [each.components for each in fit.rounds if each.components is not None]
        )
        rows = matrix.combinations(fit.coordinates.mixing(directions.T), "cpu").rows
        pairs = zip(rounds, np.split(rows, len(rounds)), strict=True)
        rounds = tuple(replace(each, components=own) for each, own in pairs)
        self._solved = replace(self._solution, rounds=rounds)
        return rounds

    # The library's own callers have options that are parsed, and frames that are stored already.

    @classmethod
    def of(cls, model: Model, *, standardise: bool) -> Self:
        """Make the subspace that parsed options ask for. This is internal."""
        rank, kernel = model.rank or DEFAULT_RANK, model.kernel or "pca"
        return cls(rank, kernel, model.gamma, standardise, model.refine, model.device)

    def fit_matrix(self, matrix: DataMatrix, *, warns: bool = True) -> tuple[SubspaceFit, str]:
        """Fit stored frames, and return the fit's details and its device. This is internal."""
        self._check_refined_count(len(matrix))
        rank = min(self.rank, len(matrix), matrix.values)
        if warns and self.rank > len(matrix):
            monitor.warn(
                f"rank {self.rank} is above the number of frames, {len(matrix)}, "
                "so the projection removes nothing; choose a lower rank"
            )
        solve = partial(self._solve, matrix, rank, warns=warns)
        self._solved, self._fit, device = on_device(self.device, matrix.work, solve)
        self._matrix = matrix
        return self._fit, device

    def _solve(
        self, matrix: DataMatrix, rank: int, device: str, *, warns: bool
    ) -> tuple[Solution, SubspaceFit, str]:
        gram = matrix.gram(device)
        if callable(self.kernel):
            similarity = function_matrix(self.kernel, gram, matrix.values)
        else:
            kernel = Kernel(self.kernel, self.gamma)
            similarity = kernel.matrix(gram, matrix.values)
            if warns and kernel.is_too_narrow(similarity):
                monitor.warn(kernel.too_narrow_warning)
        fit = fit_subspace(gram, similarity, rank, self.refine, self.device)
        return *Solution.of(fit, matrix, rank, device), device

    @property
    def _solution(self) -> Solution:
        if self._solved is None and self._matrix:
            self.fit_matrix(self._matrix)
        if self._solved is None:
            raise NotFittedError("this KernelSubspace has no frames yet; call fit or partial_fit")
        return self._solved

    def _coordinates(self, chunk: Array) -> Floats:
        solved = self._solution
        rows = in_unit_range(chunk).reshape(len(chunk), solved.components.shape[1])
        rows -= solved.mean
        rows /= solved.scale
        return rows.astype(solved.components.dtype, copy=False) @ solved.components.T

    def _matrix_of(self, samples: Samples) -> DataMatrix:
        return DataMatrix(samples, samples.shape, samples.white, standardise=bool(self.standardise))

    def _check_parameters(self) -> None:
        check_count("rank", self.rank or 0)
        if not callable(self.kernel):
            check_choice("kernel", self.kernel or "", KernelName)
        check_positive("gamma", self.gamma)
        check_choice("refine", self.refine, Refinement)
        check_choice("device", self.device or "", Device)
        check_available(Model("global", refine=self.refine, device=self.device))

    def _check_refined_count(self, count: int) -> None:
        if self.refine and count > MOST_REFINED:
            raise OptionError("refine", f"takes up to {MOST_REFINED:,} frames, not {count:,}")

    # scikit-learn's conventions, for `clone`, pipelines and searches.

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        if unknown := parameters.keys() - self.get_params().keys():
            raise SettingError(f"KernelSubspace has no parameter {min(unknown)!r}")
        vars(self).update(parameters)
        return self

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({listed})"

    def __getstate__(self) -> dict[str, Any]:
        """Return the solved model without its frames.

        A pickle then holds what a saved file does.
        """
        solved = self._solution if self._matrix else self._solved
        return vars(self) | {"_solved": solved, "_matrix": None, "_fit": None}

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self._solved or self._matrix)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        return Tags(None, TargetTags(required=False), TransformerTags())


def _chunks(data: Any, shape: tuple[int, ...] | None = None) -> Iterator[Array]:
    """Yield an array or footage as checked chunks that are small enough to turn into floats."""
    if not is_array(data):
        yield from (as_chunk(picture[None], shape) for picture in pictures_of(data))
        return
    frames = as_chunk(data, shape)
    step = max(1, CONVERTED_VALUES * len(frames) // max(1, frames.size))
    yield from (frames[at : at + step] for at in range(0, max(1, len(frames)), step))
