"""Define the unsupervised objectives I(φ), for φ a set of equally weighted points yᵢ.

Points are rows, scaled so that the typical one has length 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

Loss = Callable[[Tensor], Tensor]


def squared_distances(first: Tensor, second: Tensor, products: Tensor | None = None) -> Tensor:
    products = first @ second.T if products is None else products
    return first.square().sum(1)[:, None] + second.square().sum(1) - 2 * products


def gaussian(squared: Tensor, bandwidth: float) -> Tensor:
    """Return the Gaussian kernel of squared distances.

    The clamp avoids denormal numbers, which are slow.
    """
    return torch.exp((squared * (-0.5 / bandwidth**2)).clamp(-30, 0))


def typical_distance(points: Tensor) -> float:
    """Return the median distance between two different points."""
    squared = squared_distances(points, points)
    apart = squared[squared > 1e-5]
    return float(apart.median().sqrt()) if len(apart) else 1.0


class Objective(ABC):
    """An objective measures how far a set of points is from the data."""

    @abstractmethod
    def loss(self, data: Tensor) -> Loss:
        """Return I, as a function of the points y."""

    @abstractmethod
    def similarity(self, data: Tensor) -> Tensor:
        """Return the matrix G with which the approximate algorithm gives a start."""

    def misfit(self, data: Tensor) -> Loss:
        """Return the function that ranks subspaces as starts, by the data's projection on each."""
        return self.loss(data)

    def in_units_of(self, length: float) -> "Objective":
        """Return the same objective for data that has been divided by `length`."""
        return self


def _kernel_distance(kernel: Callable[[Tensor, Tensor], Tensor], data: Tensor) -> Loss:
    """Return the squared MMD from the data for this kernel, as a function of the points."""
    constant = kernel(data, data).mean()
    return lambda points: constant - 2 * kernel(data, points).mean() + kernel(points, points).mean()


@dataclass(frozen=True)
class GaussianMMD(Objective):
    """This is the squared MMD for the kernel exp(−‖x − y‖²/2h²).

    By default h is the typical distance.
    """

    bandwidth: float | None = None

    def loss(self, data: Tensor) -> Loss:
        width = self.bandwidth or typical_distance(data)
        return _kernel_distance(lambda x, y: gaussian(squared_distances(x, y), width), data)

    def similarity(self, data: Tensor) -> Tensor:
        return gaussian(squared_distances(data, data), self.bandwidth or typical_distance(data))

    def misfit(self, data: Tensor) -> Loss:
        """Return the share of points that the subspace does not hold.

        The loss itself would count against it that far points pile up, which refining undoes.
        """
        width = self.bandwidth or typical_distance(data)
        return lambda points: 1 - gaussian((data - points).square().sum(1), width).mean()

    def in_units_of(self, length: float) -> "GaussianMMD":
        return GaussianMMD(self.bandwidth and self.bandwidth / length)


@dataclass(frozen=True)
class Moments(Objective):
    """This is the MMD for the kernel Σₛ wₛ(x·y)ˢ.

    It equals Σₛ wₛ‖E x^⊗s − E y^⊗s‖² over the orders 1 to 4.
    """

    weights: tuple[float, ...] = (1, 1, 1, 1)

    def loss(self, data: Tensor) -> Loss:
        def kernel(x: Tensor, y: Tensor) -> Tensor:
            products = x @ y.T
            return products * self._polynomial(products)

        return _kernel_distance(kernel, data)

    def similarity(self, data: Tensor) -> Tensor:
        return self._polynomial(data @ data.T)

    def _polynomial(self, t: Tensor) -> Tensor:
        first, second, third, fourth = self.weights
        return first + t * (second + t * (third + t * fourth))


@dataclass(frozen=True)
class Wasserstein(Objective):
    """This is the mean of ‖xᵢ − yᵢ‖, whose least value at rank k is that of the distance W₁."""

    def loss(self, data: Tensor) -> Loss:
        return lambda points: ((data - points).square().sum(1) + 1e-8).sqrt().mean()

    def similarity(self, data: Tensor) -> Tensor:
        """Return the G that gives PCA of the points' directions.

        A far outlier then counts as much as any other point.
        """
        return torch.diag(1 / data.square().sum(1).clamp(min=1e-8))


OBJECTIVES: dict[str, Callable[[], Objective]] = {
    "mmd": GaussianMMD,
    "moments": Moments,
    "wasserstein": Wasserstein,
}
