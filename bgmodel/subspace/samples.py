"""Check the frames that a `KernelSubspace` is given, and keep them."""

import math
import weakref
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, conform
from bgmodel.core.errors import DataError, cause
from bgmodel.core.frames import Frame, Layout
from bgmodel.core.settings import Span
from bgmodel.io.sampling import FrameStore
from bgmodel.io.sources import SizeCounts, open_source

MOST_FRAMES = 16_000  # Two N×N matrices of float64 then take 4 GB.
STORED_TYPES = (np.uint8, np.uint16, np.float32, np.float64)


def is_array(data: Any) -> bool:
    """Tell arrays, data frames and nested lists from footage, which is read frame by frame."""
    is_nested = isinstance(data, list | tuple) and data and isinstance(data[0], list | tuple)
    is_rows = isinstance(data, list | tuple) and data and np.ndim(data[0]) == 1
    return bool(hasattr(data, "__array__") or is_nested or is_rows)


def as_chunk(data: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return the data as a checked array of frames, which have this shape or are flattened."""
    try:
        chunk = np.asarray(data)
    except (ValueError, TypeError) as error:
        raise DataError(f"the frames do not form one array: {cause(error)}") from error
    if chunk.dtype.kind not in "buif" or (chunk.dtype.kind in "ui" and chunk.itemsize > 2):
        raise DataError(
            f"the frames are of type {chunk.dtype}; give integers of 8 or 16 bits, which are "
            "scaled to 0..1, or floats, which are taken as they are"
        )
    is_known = chunk.ndim in (2, 3) or (chunk.ndim == 4 and chunk.shape[3] == 3)
    if not is_known or not all(chunk.shape[1:]):
        raise DataError(
            f"expected an array of shape (m, n), (m, H, W) or (m, H, W, 3), not {chunk.shape}"
        )
    if shape and chunk.shape[1:] not in (shape, (math.prod(shape),)):
        raise DataError(
            f"the model's frames have the shape {shape}, but this chunk's have {chunk.shape[1:]}; "
            "a chunk's first axis counts its frames"
        )
    if chunk.dtype.kind == "f" and chunk.size and not np.isfinite([chunk.min(), chunk.max()]).all():
        number = next(n for n, frame in enumerate(chunk) if not np.isfinite(frame).all())
        raise DataError(f"frame {number} of the chunk holds NaN or an infinite value")
    return chunk


def value_range(dtype: np.dtype[Any]) -> tuple[int, int]:
    """Return the value that stands for 0, and the distance from it to the one that stands for 1."""
    if dtype.kind not in "ui":
        return 0, 1
    limits = np.iinfo(dtype)
    return int(limits.min), int(limits.max) - int(limits.min)


def in_unit_range(frames: Array) -> Floats:
    low, span = value_range(frames.dtype)
    return (frames.astype(np.float64) - low) / span


def check_frame_count(count: int) -> None:
    if count > MOST_FRAMES:
        raise DataError(
            f"{count:,} frames are more than a subspace's limit of {MOST_FRAMES:,}, since its "
            "memory grows with the square of their number; use fewer, such as every second one"
        )


def pictures_of(footage: Any) -> Iterator[Array]:
    """Yield all frames of anything that `estimate` reads, in the first one's size and depth."""
    source, sizes, first = open_source(footage), SizeCounts(), None
    expected = source.expected_count(Span())
    check_frame_count(expected or 0)
    with closing(source.frames(Span())) as frames:
        for frame in monitor.track("Reading", frames, expected):
            if frame.missing is not None:
                raise DataError(f"{source.name}: {source.label(frame.index)} holds NaN")
            first = first or frame.layout
            sizes.add(frame)
            if frame.size == first.size:
                yield conform(frame.picture(), first.ndim, first.depth)
    if first and sizes.prevailing != first.size:
        raise DataError(f"{source.name}: its first frame has another size than most of the others")
    if first:
        sizes.warn_about_others(first.size, source)


class Samples:
    """This keeps frames of one shape as the rows of a matrix.

    They are in memory up to a budget, and then on disk.

    `values` gives them in the units of the first chunk, in which `white` stands for 1.
    """

    def __init__(self, first: Array, memory: int | None = None) -> None:
        self.shape = first.shape[1:]
        self.white = value_range(first.dtype)[1] if first.dtype in STORED_TYPES else 1
        self._rows: list[tuple[int, Layout]] = []
        self._store = FrameStore(memory)
        weakref.finalize(self, self._store.__exit__)

    def __len__(self) -> int:
        return len(self._rows)

    def extend(self, chunk: Array) -> None:
        """Add checked frames. If that fails, none is added."""
        check_frame_count(len(self) + len(chunk))
        is_stored = chunk.dtype in STORED_TYPES and value_range(chunk.dtype)[1] == self.white
        added = []
        for frame in chunk:
            row = (frame if is_stored else in_unit_range(frame) * self.white).reshape(1, -1)
            layout = Layout((row.shape,), row.dtype, row.dtype)
            added.append((self._store.put(Frame([row], layout, 0)), layout))
        self._rows += added

    def values(self, part: slice, numbers: Array | None = None) -> Array:
        rows = self._rows if numbers is None else [self._rows[number] for number in numbers]
        return np.stack(
            [self._store.read(at, layout, part.start, part.stop) for at, layout in rows]
        )
