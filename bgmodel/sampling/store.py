"""Room for frames: memory up to a budget, then a temporary file."""

import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from typing import IO, Self

import numpy as np

from ..arrays import Array
from ..errors import OutputError, cause
from ..frames import Frame, Layout

MEMORY_BUDGET = 480 * 10**6  # bytes; with the decoder and the working arrays, stays under 1 GB


class FrameStore:
    """Holds frames at addresses. Those beyond the memory budget lie in a file.

    The file has no name, so nothing is left behind however the process ends. It is read rather
    than mapped, because mapped pages would count as the process's memory.
    """

    def __init__(self, memory: int | None = None) -> None:
        self._memory = np.empty(MEMORY_BUDGET if memory is None else memory, np.uint8)
        self._file: IO[bytes] | None = None
        self._file_lock = threading.Lock()
        self._end = 0
        self._vacant: defaultdict[int, list[int]] = defaultdict(list)  # addresses by size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._memory = np.empty(0, np.uint8)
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
        if address < len(self._memory):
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
                "point TMPDIR at a larger disk, or lower max-frames"
            ) from error

    def release(self, address: int, layout: Layout) -> None:
        self._vacant[layout.nbytes].append(address)

    def clear(self) -> None:
        self._end = 0
        self._vacant.clear()

    def read(self, address: int, layout: Layout, start: int, stop: int) -> Array:
        """Values `start` to `stop` of a frame taken as one vector. This may be a view."""
        first, last = (address + value * layout.dtype.itemsize for value in (start, stop))
        if address < len(self._memory):
            return self._memory[first:last].view(layout.dtype)
        with self._file_lock:
            return np.frombuffer(self._seek(first).read(last - first), layout.dtype)

    def frame(self, address: int, layout: Layout, index: int) -> Frame:
        return Frame(layout.split(self.read(address, layout, 0, layout.values)), layout, index)

    def _allocate(self, nbytes: int) -> int:
        if self._vacant[nbytes]:
            return self._vacant[nbytes].pop()
        address = -(-self._end // 64) * 64  # aligned for any type
        if address + nbytes > len(self._memory):
            address = max(address, len(self._memory))
        self._end = address + nbytes
        return address

    def _seek(self, address: int) -> IO[bytes]:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        self._file.seek(address - len(self._memory))
        return self._file
