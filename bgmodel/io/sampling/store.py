"""Store frames in memory up to a budget, and then in a temporary file."""

import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from typing import IO, Self

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.errors import OutputError, cause
from bgmodel.core.frames import Frame, Layout

MEMORY_BUDGET = 400 * 10**6  # bytes; with the decoder and the working arrays, stays under 1 GB
LARGEST_FRAME = 10**7  # bytes; work on larger frames needs the memory, so they go to the file
FIRST_BLOCK, LARGEST_BLOCK = 2**23, 2**26  # bytes
HEADROOM_BYTES = 2**28  # bytes that a cap on memory must leave beside a block, for the methods
BLOCK_STRIDE = 2**50  # between the addresses of two blocks. Those below it are in the file.


class FrameStore:
    """A store holds frames at addresses.

    They lie in blocks of memory that grow with need, and then in a file.

    The file has no name, so nothing is left behind however the process ends. It is read rather
    than mapped, because mapped pages would count as the process's memory.
    """

    def __init__(self, memory: int | None = None) -> None:
        self._budget = MEMORY_BUDGET if memory is None else memory
        self._blocks: list[Array] = []
        self._used = 0  # bytes of the last block
        self._file: IO[bytes] | None = None
        self._file_lock = threading.Lock()
        self._file_end = 0
        self._vacant: defaultdict[int, list[int]] = defaultdict(list)  # addresses by size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
        if self._file:
            with suppress(OSError):  # what could not be flushed is no longer needed
                self._file.close()

    def put(self, frame: Frame) -> int:
        """Store a copy of the frame, and return its address."""
        address = self._allocate(frame.layout.nbytes)
        self.overwrite(address, frame)
        return address

    def overwrite(self, address: int, frame: Frame) -> None:
        layout = frame.layout
        if address >= BLOCK_STRIDE:
            views = layout.split(self.read(address, layout, 0, layout.values))
            for view, plane in zip(views, frame.planes, strict=True):
                view[...] = plane
            return
        try:
            with self._file_lock:
                file = self._seek(address)
                for plane in frame.planes:
                    file.write(np.ascontiguousarray(plane).data)
                file.flush()
        except OSError as error:
            raise OutputError(
                f"cannot keep frames in {tempfile.gettempdir()}: {cause(error)}; "
                "point TMPDIR at a larger disk, or lower --max-frames"
            ) from error

    def release(self, address: int, layout: Layout) -> None:
        """Let a later frame of the same size take this one's place."""
        self._vacant[layout.nbytes].append(address)

    def clear(self) -> None:
        self._blocks, self._used, self._file_end = [], 0, 0
        self._vacant.clear()

    def read(self, address: int, layout: Layout, start: int, stop: int) -> Array:
        """Return values `start` to `stop` of a frame, taken as one vector. This may be a view."""
        first, last = (address + value * layout.dtype.itemsize for value in (start, stop))
        if address >= BLOCK_STRIDE:
            block, offset = divmod(first, BLOCK_STRIDE)
            return self._blocks[block - 1][offset : offset + last - first].view(layout.dtype)
        with self._file_lock:
            return np.frombuffer(self._seek(first).read(last - first), layout.dtype)

    def prepare(self, addresses: list[int]) -> None:
        """Make these frames ready to be read. A plain store has nothing to do."""

    def frame(self, address: int, layout: Layout, index: int) -> Frame:
        return Frame(layout.split(self.read(address, layout, 0, layout.values)), layout, index)

    def _allocate(self, nbytes: int) -> int:
        """Return a free address for so many bytes, in memory if there is room."""
        if self._vacant[nbytes]:
            return self._vacant[nbytes].pop()
        fits = self._blocks and self._used + nbytes <= len(self._blocks[-1])
        if fits or self._add_block(nbytes):
            address = len(self._blocks) * BLOCK_STRIDE + self._used
            self._used += _aligned(nbytes)
        else:
            address = self._file_end
            self._file_end += nbytes
        return address

    def _add_block(self, nbytes: int) -> bool:
        """Take room for some frames of this size, if the budget and the system allow."""
        taken, each = sum(map(len, self._blocks)), _aligned(nbytes)
        wanted = max(each, min(max(taken, FIRST_BLOCK), LARGEST_BLOCK))
        size = min(wanted, self._budget - taken) // each * each
        if size <= 0 or nbytes > LARGEST_FRAME:
            return False
        try:
            np.empty(size + HEADROOM_BYTES, np.uint8)  # never touched, so it costs nothing
            self._blocks.append(np.empty(size, np.uint8))
        except MemoryError:
            self._budget = taken
            return False
        self._used = 0
        return True

    def _seek(self, address: int) -> IO[bytes]:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        self._file.seek(address)
        return self._file


def _aligned(nbytes: int) -> int:
    """Round a size up, so that the next frame is aligned for any type."""
    return -(-nbytes // 64) * 64
