"""The Gram matrix S = XXᵀ, accumulated over blocks of columns so that X is never whole.

Each block's product is taken in float32, and the products are summed in float64.
"""

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.threads import parallel_map, serial_blas

from .devices import free_memory

if TYPE_CHECKING:
    from torch import Tensor

LONGEST_PRODUCT = 32_000  # terms; from 32,767, torch 2.13 adds stray memory on Apple's M1 and M2
CPU_BLOCK = 2**21  # values; fits in the last-level cache as float32
LARGEST_GPU_BLOCK = 2**25  # values; the block is prepared in the computer's own memory first


class Multiplier(Protocol):
    """Computes BBᵀ for float32 blocks of up to about `block_values` values."""

    block_values: int

    def __call__(self, block: Array) -> Array: ...


class BlasMultiplier:
    block_values = CPU_BLOCK

    def __call__(self, block: Array) -> Floats:
        return block @ block.T  # NumPy sees the symmetry, and halves the work


class TorchMultiplier:
    def __init__(self, device: str) -> None:
        self._device = device
        self._turn = threading.Lock()  # not every device takes calls from several threads
        free = free_memory(device)
        # A block of 4-byte values takes at most a quarter of the free memory.
        self.block_values = CPU_BLOCK if free is None else min(free // 16, LARGEST_GPU_BLOCK)

    def __call__(self, block: Array) -> Floats:
        import torch

        with self._turn:
            tensor = torch.from_numpy(block).to(self._device)
            return torch_gram(tensor).cpu().numpy()


def torch_gram(block: "Tensor") -> "Tensor":
    """BBᵀ, in products that are short enough for every device."""
    gram = block.new_zeros(len(block), len(block))
    for part in block.split(LONGEST_PRODUCT, dim=1):
        gram += part @ part.T
    return gram


def multiplier(device: str) -> Multiplier:
    return BlasMultiplier() if device == "cpu" else TorchMultiplier(device)


@serial_blas()
def accumulate_gram(
    blocks: Iterable[Any], multiply: Multiplier, load: Callable[[Any], Array] = np.asarray
) -> Floats:
    """S, (N, N) in float64, from the (N, m) blocks of X, or from what `load` turns into them.

    Memory: S, and a block for each thread. A GPU's larger blocks go one at a time.
    """
    each = parallel_map if multiply.block_values <= CPU_BLOCK else map
    products = each(lambda block: multiply(np.ascontiguousarray(load(block), np.float32)), blocks)
    gram = next(products).astype(np.float64)
    for product in products:
        gram += product
    return gram
