"""Offer the alternating scheme as scikit-learn estimators, which `bgmodel.reduction` exports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.preprocessing import StandardScaler
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from bgmodel.core.arrays import Array
from bgmodel.core.checks import check_choice, check_count, check_positive
from bgmodel.core.errors import SettingError
from bgmodel.core.options import Device
from bgmodel.subspace.lowrank.devices import on_device, plain_torch
from bgmodel.subspace.model import KernelSubspace

from . import supervised, unsupervised
from .loop import Schedule, warn_unless_converged
from .objectives import GaussianMMD, Moments, Objective, Wasserstein
from .record import Solution

Seed = int | np.random.RandomState | None
Solver = Literal["alternating", "approximate"]
Task = Literal["auto", "regression", "classification"]

MOST_CLASSES = 20  # whole numbers with more distinct values are taken for a quantity


class _Reduction(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """This base class holds what the four estimators share.

    Attributes:
        components_: (k, n), orthonormal rows.
        history_: Each round's objective, penalty, subspace change and components.
        n_iter_: The number of rounds.
        converged_: Whether the last change was within `tol`. If not, `fit` warns.
    """

    n_components: int
    max_iter: int
    tol: float
    device: Device
    random_state: Seed

    def transform(self, X: ArrayLike) -> Array:
        """Return the (N, k) coordinates of (N, n) rows in the subspace."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False) @ self.components_.T

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the (N, n) rows that have these (N, k) coordinates."""
        check_is_fitted(self)
        return check_array(X) @ self.components_

    def _check(self, most_components: int, data: Array) -> None:
        check_count("n_components", self.n_components)
        check_count("max_iter", self.max_iter)
        check_positive("tol", self.tol)
        check_choice("device", self.device, Device)
        if self.n_components > most_components:
            raise SettingError(
                f"n_components must be 1 to {most_components} for n_samples={data.shape[0]} and "
                f"n_features={data.shape[1]}, not {self.n_components}"
            )

    def _schedule(self, default: Schedule) -> Schedule:
        return replace(default, rounds=self.max_iter, tolerance=self.tol)

    def _seed(self) -> int:
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _keep(self, solution: Solution, to_features: Callable[[Array], Array]) -> Self:
        """Keep a solution, given the map from rows in its coordinates to rows of features."""
        components = to_features(solution.directions.T)
        warn_unless_converged(solution, "raise max_iter or tol")
        largest = np.take_along_axis(components, np.abs(components).argmax(axis=1)[:, None], 1)
        self.components_ = components * np.sign(largest)
        self.history_ = tuple(each.mapped(to_features) for each in solution.rounds)
        self.n_iter_ = max(1, len(solution.rounds))
        self.converged_ = solution.converged
        self._n_features_out = len(components)
        return self


class _Unsupervised(_Reduction):
    max_samples: int

    @plain_torch()
    def _fit(self, X: ArrayLike, objective: Objective, solver: Solver = "alternating") -> Self:
        data = validate_data(self, X, dtype=np.float64)
        check_choice("solver", solver, Solver)
        check_count("max_samples", self.max_samples)
        self._check(min(*data.shape, self.max_samples), data)
        seed = self._seed()
        if len(data) > self.max_samples:
            data = np.random.default_rng(seed).choice(data, self.max_samples, replace=False)

        left, singular, basis = np.linalg.svd(data, full_matrices=False)
        points = left * singular
        length = unsupervised.typical_length(points)
        similarity = objective.in_units_of(length).similarity(torch.tensor(points / length))
        subspace = KernelSubspace(self.n_components, lambda t, d2: similarity.numpy(), device="cpu")
        start = np.ascontiguousarray(subspace.fit(points).components_.T, np.float64)
        solution = Solution(start, (), converged=True)
        if solver == "alternating":
            refine = partial(
                unsupervised.refine,
                objective,
                points,
                start,
                schedule=self._schedule(unsupervised.SCHEDULE),
                seed=seed,
            )
            work = unsupervised.work(*points.shape)
            solution = on_device(self.device, work, lambda device: refine(device=device))
        return self._keep(solution, lambda rows: rows @ basis)


class MMDPCA(_Unsupervised):
    """Find the subspace that holds the distribution nearest to the data in Gaussian MMD.

    Args:
        n_components: The dimension k.
        bandwidth: h in the kernel exp(−‖x − y‖²/2h²), in the data's units. By default, the
            median distance between points. A narrow kernel prefers the subspace that holds
            the most points exactly.
        solver: 'approximate' stops at the paper's approximate algorithm.
        max_iter, tol: The most rounds, and the change of the projector that ends them.
        max_samples: Time and memory grow with N², so more rows are sampled down to this.
        device: 'auto', 'cpu', 'cuda' or 'mps'.
        random_state: Seeds the sampling and the choice of a second start.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        bandwidth: float | None = None,
        solver: Solver = "alternating",
        max_iter: int = 30,
        tol: float = 1e-3,
        max_samples: int = 2000,
        device: Device = "auto",
        random_state: Seed = 0,
    ) -> None:
        self.n_components, self.bandwidth, self.solver = n_components, bandwidth, solver
        self.max_iter, self.tol, self.max_samples = max_iter, tol, max_samples
        self.device, self.random_state = device, random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit the subspace to (N, n) rows. `y` is ignored."""
        check_positive("bandwidth", self.bandwidth)
        return self._fit(X, GaussianMMD(self.bandwidth), self.solver)


class MomentPCA(_Unsupervised):
    """Find the subspace of the distribution whose first four moments are nearest the data's.

    Args:
        weights: Of the orders 1 to 4, for data scaled to a median length of 1. With
            (0, 1, 0, 0) this is PCA without centring.

    The other arguments are those of `MMDPCA`.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        weights: tuple[float, float, float, float] = (1, 1, 1, 1),
        solver: Solver = "alternating",
        max_iter: int = 30,
        tol: float = 1e-3,
        max_samples: int = 2000,
        device: Device = "auto",
        random_state: Seed = 0,
    ) -> None:
        self.n_components, self.weights, self.solver = n_components, weights, solver
        self.max_iter, self.tol, self.max_samples = max_iter, tol, max_samples
        self.device, self.random_state = device, random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit the subspace to (N, n) rows. `y` is ignored."""
        weights = np.asarray(self.weights, float)
        if weights.shape != (4,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise SettingError(
                f"weights must be four numbers, none negative and not all 0, not {self.weights!r}"
            )
        return self._fit(X, Moments(tuple(weights.tolist())), self.solver)


class WassersteinPCA(_Unsupervised):
    """Find the subspace at the least mean distance from the points, which outliers hardly move.

    The arguments are those of `MMDPCA`.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        max_iter: int = 30,
        tol: float = 1e-3,
        max_samples: int = 2000,
        device: Device = "auto",
        random_state: Seed = 0,
    ) -> None:
        self.n_components = n_components
        self.max_iter, self.tol, self.max_samples = max_iter, tol, max_samples
        self.device, self.random_state = device, random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit the subspace to (N, n) rows. `y` is ignored."""
        return self._fit(X, Wasserstein())


class SufficientReduction(_Reduction):
    """Find the subspace on which the target depends.

    Args:
        task: 'auto' takes floating-point targets, and whole numbers with more than 20 distinct
            values, for regression, and anything else for classes.
        noise: The paper's υ, added to the inputs in training, in their standard deviations.

    The other arguments are those of `MMDPCA`. Inputs are standardised for the fit, and
    `components_` refers to the inputs as they were given.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        task: Task = "auto",
        noise: float = 0.5,
        max_iter: int = 30,
        tol: float = 0.02,
        device: Device = "auto",
        random_state: Seed = 0,
    ) -> None:
        self.n_components, self.task, self.noise = n_components, task, noise
        self.max_iter, self.tol = max_iter, tol
        self.device, self.random_state = device, random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the subspace to (N, n) rows and their (N,) targets."""
        data, targets = validate_data(self, X, y, dtype=np.float64)
        check_choice("task", self.task, Task)
        check_positive("noise", self.noise)
        self._check(data.shape[1], data)
        scaler = StandardScaler().fit(data)
        solve = partial(
            supervised.sufficient_subspace,
            (data - scaler.mean_) / scaler.scale_,
            self._encode(targets),
            self.n_components,
            noise=self.noise,
            schedule=self._schedule(supervised.SCHEDULE),
            seed=self._seed(),
        )
        solution = on_device(self.device, 0, lambda device: solve(device=device))
        return self._keep(solution, lambda rows: np.linalg.qr((rows / scaler.scale_).T)[0].T)

    def _encode(self, targets: Array) -> Array:
        """Return standardised (N, 1) targets for regression, or else (N,) class numbers."""
        classes, numbers = np.unique(targets, return_inverse=True)
        kind = targets.dtype.kind
        is_quantity = kind == "f" or (kind in "iu" and len(classes) > MOST_CLASSES)
        if self.task == "regression" or (self.task == "auto" and is_quantity):
            values = targets.astype(np.float64)[:, None]
            return (values - values.mean()) / (values.std() or 1)
        return numbers

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
