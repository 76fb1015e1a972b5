"""Compute the product BBᵀ of one block, with NumPy or on a torch device."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from bgmodel.core.arrays import Array, Floats

if TYPE_CHECKING:
    from torch import Tensor

LONGEST_PRODUCT = 32_000  # terms; from 32,767, torch 2.13 adds stray memory on Apple's M1 and M2


Multiplier = Callable[[Floats], Floats]
"""A multiplier computes BBᵀ for a float32 block."""


class TorchMultiplier:
    def __init__(self, device: str) -> None:
        self._device = device
        self._turn = threading.Lock()  # not every device takes calls from several threads

    def __call__(self, block: Array) -> Floats:
        import torch

        with self._turn:
            tensor = torch.from_numpy(block).to(self._device)
            return torch_gram(tensor).cpu().numpy()


def torch_gram(block: "Tensor", first: int = 0) -> "Tensor":
    """Return the rows of BBᵀ from `first` on, in products that are short enough for any device."""
    gram = block.new_zeros(len(block) - first, len(block))
    for part in block.split(LONGEST_PRODUCT, dim=1):
        gram += part[first:] @ part.T
    return gram


def multiplier(device: str) -> Multiplier:
    return (lambda block: block @ block.T) if device == "cpu" else TorchMultiplier(device)
