"""What the measuring scripts share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from bgmodel.core.arrays import Array, to_8bit, to_rgb
from bgmodel.core.settings import Span
from bgmodel.io.outputs import encode_jpeg
from bgmodel.io.sources import open_source

PEERS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}
WRONG = 25  # grey levels


def pictures(footage: Path) -> Iterator[Array]:
    """Every frame as 8-bit RGB."""
    for frame in open_source(footage).frames(Span()):
        yield to_rgb(to_8bit(frame.picture()))


def footage_of(sequence: Path) -> Path:
    return next(sequence.glob("video.*"), sequence / "input")


def truths(sequence: Path) -> dict[int, Path]:
    """By the number of their frames, from 0."""
    paths = {int(re.findall(r"\d+", path.stem)[-1]): path for path in sequence.glob("masks/*")}
    first = 0 if 0 in paths else 1
    return {number - first: path for number, path in paths.items()}


def solidly(wrong: Array) -> Array:
    """1 where the whole 3×3 square around a pixel is `wrong`, else 0."""
    return cv2.erode(wrong.view(np.uint8), np.ones((3, 3), np.uint8))


def side_by_side(panels: dict[str, Array], path: Path) -> None:
    """Write pictures of the sample clip as one JPEG file, each with its label."""
    font, framed = cv2.FONT_HERSHEY_SIMPLEX, []
    for label, panel in panels.items():
        cv2.putText(panel, label, (70, 28), font, 0.8, (255,) * 3, 2, cv2.LINE_AA)
        framed.append(np.pad(panel, ((0, 0), (2, 2), (0, 0)), constant_values=255))
    path.write_bytes(encode_jpeg(np.hstack(framed), quality=88))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2) -> None:
    """As Markdown, each row as soon as it is ready."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
