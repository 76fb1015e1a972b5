"""The passes of `standardised` on a torch device.

The host only gathers the stored bytes into a buffer. Conversion, standardising, products and
medians run on the device, while the next block is being gathered and copied.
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
from .gram import LARGEST_GPU_BLOCK, torch_gram
from .standardised import Columns, Projected

IN_FLIGHT = 2  # blocks whose work is queued, so that the device never waits for the host
BYTES_PER_VALUE = 64  # of a block in flight, at most: its copies, and a sort's indices and scratch
FEWEST_COLUMNS = 256  # of a block that is worth sending
CPU_MEMORY = 8 * 10**9  # bytes that torch's CPU device has when it stands in for a modest GPU
GATHERED = 2**19  # values copied at a time, so that their second copy comes from the cache

Work = Callable[[Tensor], tuple[Tensor, ...]]


class TorchPasses:
    """Half of the device's free memory is for the work, and half keeps blocks for later passes."""

    def __init__(self, frames: Columns, device: str) -> None:
        self._frames, self._device = frames, torch.device(device)
        self._kept: dict[tuple[int, int], Tensor] = {}  # by their first and last columns
        needs = 2 * IN_FLIGHT * BYTES_PER_VALUE * FEWEST_COLUMNS * len(frames)
        self._room = (free_memory(device, needs) or CPU_MEMORY) // 2  # bytes
        self.block_values = min(self._room // (IN_FLIGHT * BYTES_PER_VALUE), LARGEST_GPU_BLOCK)

    def gram(self, parts: Iterable[slice]) -> Floats:
        def product(stored: Tensor) -> tuple[Tensor]:
            block, _ = _centred(_floating(stored))
            deviation = block.square().mean(dim=0).sqrt()
            block = (block / deviation.where(deviation > 0, 1)).float()
            return (torch_gram(block),)

        gram = np.zeros((len(self._frames),) * 2)
        for (each,) in self.stream(product, parts):
            gram += each
        return gram

    def project(
        self, parts: Iterable[slice], mixing: Array, coefficients: Array
    ) -> Iterator[Projected]:
        mix, weigh = (torch.as_tensor(each, device=self._device) for each in (mixing, coefficients))
        middle = [(len(self._frames) - 1) // 2, len(self._frames) // 2]

        def project(stored: Tensor) -> tuple[Tensor, ...]:
            values = _floating(stored)
            block, mean = _centred(values)
            rows = ((mix.to(block.dtype) @ block).T @ weigh.to(block.dtype).T).sort().values
            medians = mean + (rows[:, middle[0]] / 2 + rows[:, middle[1]] / 2)
            return medians, values.min(), values.max()

        for medians, lowest, highest in self.stream(project, parts):
            yield Projected(medians, float(lowest), float(highest))

    def stream(self, work: Work, parts: Iterable[slice]) -> Iterator[list[Array]]:
        """The results of `work` on each block, in order."""
        busy: deque[Lane] = deque()
        lanes = [Lane(self._device) for _ in range(IN_FLIGHT + 1)]
        for lane, part in zip(cycle(lanes), parts, strict=False):
            block = self._kept.get((part.start, part.stop))
            if block is None:
                block = lane.send(lane.gather(self._frames, part))
                self._keep(part, block)
            if len(busy) == IN_FLIGHT:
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
    """A buffer on the host and a queue on the device, which take one block at a time.

    With CUDA, the buffer is page-locked and the queue is a stream of its own, so that one lane's
    copy overlaps another's work. Other devices have one queue for all lanes.
    """

    def __init__(self, device: torch.device) -> None:
        self._device = device
        self._stream = torch.cuda.Stream(device) if device.type == "cuda" else None
        self._buffer = torch.empty(0)
        self._results: tuple[Tensor, ...] = ()

    def gather(self, frames: Columns, part: slice) -> Tensor:
        """The block as it is stored, in the buffer."""
        count, first = len(frames), frames.values(part, np.arange(1))
        width = first.shape[1]
        if self._buffer.numel() < count * width:
            self._buffer = self._allocate(count * width, torch.from_numpy(first).dtype)
        block = self._buffer[: count * width].view(count, width)
        rows, step = block.numpy(), max(1, GATHERED // width)
        for top in range(0, count, step):
            rows[top : top + step] = frames.values(part, np.arange(top, min(top + step, count)))
        return block

    def send(self, block: Tensor) -> Tensor:
        """Queue the copy to the device, without waiting for it."""
        with self._queue():
            return block.to(self._device, non_blocking=True, copy=True)

    def start(self, work: Work, block: Tensor) -> None:
        """Queue the work, likewise."""
        with self._queue():
            self._results = work(block)

    def finish(self) -> list[Array]:
        """Wait for the results. The buffer is then free again."""
        with self._queue():
            return [result.cpu().numpy() for result in self._results]

    def _allocate(self, values: int, dtype: torch.dtype) -> Tensor:
        if self._device.type == "mps" and dtype == torch.float64:
            dtype = torch.float32  # Apple's GPUs have no double precision
        return torch.empty(values, dtype=dtype, pin_memory=self._stream is not None)

    def _queue(self) -> AbstractContextManager[Any]:
        return nullcontext() if self._stream is None else torch.cuda.stream(self._stream)


def _floating(stored: Tensor) -> Tensor:
    return stored if stored.is_floating_point() else stored.float()


def _centred(values: Tensor) -> tuple[Tensor, Tensor]:
    """The values less their means, and the means. A constant value becomes exactly 0."""
    block = values - values[0]
    offset = block.mean(dim=0)
    return block.sub_(offset), values[0] + offset
