"""What the measuring scripts share."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cv2

from bgmodel.arrays import Array, to_8bit, to_rgb
from bgmodel.monitor import Monitor
from bgmodel.settings import Span
from bgmodel.sources import open_source

PEERS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}


def pictures(footage: Path) -> Iterator[Array]:
    """Every frame as 8-bit RGB."""
    for frame in open_source(footage).frames(Span(), Monitor()):
        yield to_rgb(to_8bit(frame.picture()))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2) -> None:
    """As Markdown, each row as soon as it is ready."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
