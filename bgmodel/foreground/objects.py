"""The objects in a mask, and the CSV table that lists them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO

import cv2
import numpy as np

from ..core.arrays import Array
from ..outputs import growing_file, whole_file, writing

HEADER = b"frame,time,x,y,left,top,width,height,area\n"


@dataclass(frozen=True, slots=True)
class Blob:
    """One object: an 8-connected region of a mask. All measures are in pixels."""

    x: float
    """The centroid's column. The centre of the top left pixel is at x = 0, y = 0."""
    y: float
    """The centroid's row, counted downwards."""
    left: int
    top: int
    width: int
    height: int
    area: int


def find_objects(mask: Array) -> tuple[Blob, ...]:
    """The objects of an (H, W) uint8 mask, by their top edges and then from the left."""
    left, top, width, height = cv2.boundingRect(mask)  # labelling costs as much where it is empty
    if not width:
        return ()
    _, _, boxes, centroids = cv2.connectedComponentsWithStats(
        mask[top : top + height, left : left + width]
    )
    boxes, centroids = boxes[1:], np.add(centroids[1:], (left, top))
    boxes[:, :2] += (left, top)
    order = np.lexsort((boxes[:, cv2.CC_STAT_LEFT], boxes[:, cv2.CC_STAT_TOP]))
    return tuple(Blob(*centroids[each].tolist(), *boxes[each].tolist()) for each in order)


def drop_small(mask: Array, min_area: int) -> None:
    """Clear, in place, the objects of fewer than `min_area` pixels."""
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return
    occupied = mask[top : top + height, left : left + width]
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(occupied)
    small = boxes[:, cv2.CC_STAT_AREA] < min_area
    if small[1:].any():
        occupied[small.take(np.asarray(labels, np.int32))] = 0


class ObjectTable:
    """A CSV file with a row for each object in each frame. `open_table` makes one."""

    def __init__(self, path: Path, write: Callable[[bytes], object]) -> None:
        self.rows = 0
        self._path, self._write = path, write
        self._header = HEADER

    def add(self, index: int, time: float | None, objects: Iterable[Blob]) -> None:
        """Write one frame's rows. The time is left empty for an input without timestamps."""
        frame = f"{index}," if time is None else f"{index},{time:.6f}"
        rows = [
            f"{frame},{o.x:.2f},{o.y:.2f},{o.left},{o.top},{o.width},{o.height},{o.area}\n"
            for o in objects
        ]
        with writing(self._path):
            self._write(self._header + "".join(rows).encode())
        self._header = b""
        self.rows += len(rows)


@contextmanager
def open_table(path: Path, *, live: bool = False) -> Iterator[ObjectTable]:
    """A table that appears when the block ends well, and otherwise not at all.

    A `live` table grows frame by frame instead, and stays however the run ends. It replaces an
    earlier file only when the first frame arrives.
    """
    with ExitStack() as stack:
        if live:
            opened = cache(lambda: stack.enter_context(growing_file(path, buffered=False)))
            yield ObjectTable(path, lambda rows: _append_whole(opened(), rows))
        else:
            yield ObjectTable(path, stack.enter_context(whole_file(path)).write)


def _append_whole(file: IO[bytes], rows: bytes) -> None:
    """In one unbuffered write, so that a kill leaves no half row behind."""
    whole = file.tell()
    try:
        while rows:  # a disk that fills up takes a part, and refuses the rest
            rows = rows[file.write(rows) :]
    except OSError:
        with suppress(OSError):
            file.truncate(whole)
        raise
