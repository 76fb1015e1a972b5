"""Make the passes of `passes` on a torch device.

The host only gathers the stored bytes into a buffer. Conversion, centring and products run on the
device, while the next block is being gathered and copied.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import cycle
from typing import Any

import numpy as np
import torch
from torch import Tensor

from bgmodel.core.arrays import Array, Floats

from .devices import free_memory
from .gram import torch_gram
from .passes import Centring, Columns, Mixed

LARGEST_GPU_BLOCK = 2**25  # values; the block is gathered in the computer's own memory first
BLOCKS_IN_FLIGHT = 2  # blocks whose work is queued, so that the device never waits for the host
BYTES_PER_VALUE = 64  # of a block in flight, at most, with all its copies in float64
PRODUCT_BYTES = 64  # for each entry of the Gram matrix, in all lanes
FEWEST_COLUMNS = 256  # of a block that is worth sending
CPU_MEMORY = 8 * 10**9  # bytes that torch's CPU device has when it stands in for a modest GPU
GATHERED_VALUES = 2**19  # values copied at a time, so that their second copy comes from the cache

Work = Callable[[Tensor], tuple[Tensor, ...]]


class TorchPasses:
    """Half of the device's free memory is for the work, and half keeps blocks for later passes."""

    def __init__(self, frames: Columns, centring: Centring, device: str) -> None:
        self._frames, self._centring, self._device = frames, centring, torch.device(device)
        self._kept: dict[tuple[int, int], Tensor] = {}  # by their first and last columns
        needs = 2 * BLOCKS_IN_FLIGHT * BYTES_PER_VALUE * FEWEST_COLUMNS * len(frames)
        needs = max(needs, PRODUCT_BYTES * len(frames) ** 2)
        self._room = (free_memory(device, needs) or CPU_MEMORY) // 2  # bytes
        self.block_values = min(
            self._room // (BLOCKS_IN_FLIGHT * BYTES_PER_VALUE), LARGEST_GPU_BLOCK
        )

    def gram(self, parts: Iterable[slice], first: int) -> Floats:
        def product(stored: Tensor) -> tuple[Tensor]:
            return (torch_gram(self._prepared(stored)[0], first),)

        count = len(self._frames) + 1
        gram = np.zeros((count - first, count))
        for (each,) in self.stream(product, parts):
            gram += each
        return gram

    def mix(self, parts: Iterable[slice], mixing: Floats) -> Iterator[Mixed]:
        weights = torch.as_tensor(mixing.astype(np.float32), device=self._device)

        def mixed(stored: Tensor) -> tuple[Tensor, ...]:
            block, deviation = self._prepared(stored)
            return weights.to(block.dtype) @ block[1:], block[0].clone(), deviation

        return (Mixed(*each) for each in self.stream(mixed, parts))

    def _prepared(self, stored: Tensor) -> tuple[Tensor, Tensor]:
        """Return a block of B and its deviations. A constant column becomes exactly 0."""
        values = stored if stored.is_floating_point() else stored.float()
        rows = values - values[0]
        offset = rows[: self._centring.rows].mean(dim=0)
        rows -= offset
        deviation = torch.zeros_like(offset)
        if self._centring.standardise:
            deviation = rows.square().mean(dim=0).sqrt()
            rows /= deviation.where(deviation > 0, 1)
        return torch.cat([(values[0] + offset)[None], rows]), deviation

    def stream(self, work: Work, parts: Iterable[slice]) -> Iterator[list[Array]]:
        """Yield the results of `work` on each block, in order."""
        busy: deque[Lane] = deque()
        lanes = [Lane(self._device) for _ in range(BLOCKS_IN_FLIGHT + 1)]
        for lane, part in zip(cycle(lanes), parts, strict=False):
            block = self._kept.get((part.start, part.stop))
            if block is None:
                block = lane.send(lane.gather(self._frames, part))
                self._keep(part, block)
            if len(busy) == BLOCKS_IN_FLIGHT:
                yield busy.popleft().finish()
            lane.start(work, block)
            busy.append(lane)
        while busy:
            yield busy.popleft().finish()

    def _keep(self, part: slice, block: Tensor) -> None:
        if block.nbytes <= self._room:
            self._kept[part.start, part.stop] = block
            self._room -= block.nbytes


class Lane:
    """A lane is a buffer on the host and a queue on the device, which take one block at a time.

    With CUDA, the buffer is page-locked and the queue is a stream of its own, so that one lane's
    copy overlaps another's work. Other devices have one queue for all lanes.
    """

    def __init__(self, device: torch.device) -> None:
        self._device = device
        self._stream = torch.cuda.Stream(device) if device.type == "cuda" else None
        self._buffer = torch.empty(0)
        self._results: tuple[Tensor, ...] = ()

    def gather(self, frames: Columns, part: slice) -> Tensor:
        """Copy a block into the buffer, in the type in which it is stored."""
        count, width = len(frames), part.stop - part.start
        if self._buffer.numel() < count * width:
            self._buffer = self._allocate(count * width, frames)
        block = self._buffer[: count * width].view(count, width)
        rows, step = block.numpy(), max(1, GATHERED_VALUES // width)
        for top in range(0, count, step):
            rows[top : top + step] = frames.values(part, np.arange(top, min(top + step, count)))
        return block

    def send(self, block: Tensor) -> Tensor:
        """Queue the copy to the device, without waiting for it."""
        with self._queue():
            return block.to(self._device, non_blocking=True, copy=True)

    def start(self, work: Work, block: Tensor) -> None:
        """Queue the work on a block, without waiting for it."""
        with self._queue():
            self._results = work(block)

    def finish(self) -> list[Array]:
        """Wait for the results. The buffer is then free again."""
        with self._queue():
            return [result.cpu().numpy() for result in self._results]

    def _allocate(self, values: int, frames: Columns) -> Tensor:
        dtype = torch.from_numpy(frames.values(slice(0, 1))).dtype
        if self._device.type == "mps" and dtype == torch.float64:
            dtype = torch.float32  # Apple's GPUs have no double precision
        return torch.empty(values, dtype=dtype, pin_memory=self._stream is not None)

    def _queue(self) -> AbstractContextManager[Any]:
        return nullcontext() if self._stream is None else torch.cuda.stream(self._stream)
