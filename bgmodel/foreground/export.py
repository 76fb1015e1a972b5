"""Writing masks, overlays or cut-outs as PNG files or a video."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ..arrays import Array, to_8bit, to_rgb
from ..errors import OutputError
from ..filetypes import is_image, is_video
from ..monitor import Monitor
from ..outputs import Transaction, check_output_folder, check_writable, encode_png, fit_png
from ..outputs.video import CONTAINERS, write_video
from ..text import counted
from ..threads import parallel_map
from .options import Show
from .subtraction import Foreground

TINT = (255, 0, 96)  # of the foreground in an overlay
DIGITS = 7  # of a file's number: four days of video


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    if _is_folder(path):
        check_output_folder(path, inputs)
        return
    check_writable(path, inputs)
    if path.suffix.lower() not in CONTAINERS:
        raise OutputError(f"{path}: give a folder, or a video: {', '.join(CONTAINERS)}")


def _is_folder(path: Path) -> bool:
    """A new name with a dot, such as run_1.10, is a folder unless it looks like a file type."""
    return path.is_dir() or not (is_video(path) or is_image(path) or path.suffix[1:].isalpha())


@dataclass
class Written:
    frames: int = 0
    aligned: bool = False


def export(
    results: Iterable[Foreground], path: Path, show: Show, rate: float | None, monitor: Monitor
) -> Written:
    """Write one picture per result: all of them, or none."""
    written = Written()

    def tallied() -> Iterator[Foreground]:
        for result in results:
            written.frames, written.aligned = written.frames + 1, result.aligned
            yield result

    if _is_folder(path):
        _write_folder(tallied(), path, show, monitor)
    else:
        pictures = (_render(result, show, alpha=False) for result in tallied())
        write_video(path, pictures, rate, exact=show == "mask")
    return written


def _write_folder(results: Iterable[Foreground], path: Path, show: Show, monitor: Monitor) -> None:
    def encode(result: Foreground) -> tuple[Path, bytes]:
        name = f"{show}_{result.index:0{DIGITS}}.png"
        return path / name, encode_png(_render(result, show, alpha=True), flat=show == "mask")

    written = set()
    with Transaction(path) as transaction:
        for file, data in parallel_map(encode, results):
            transaction.add(file, data)
            written.add(file.name)
    if earlier := sum(file.name not in written for file in path.glob(f"{show}_[0-9]*.png")):
        monitor.warn(f"{path}: also holds {counted(earlier, show + ' file')} from an earlier run")


def _render(result: Foreground, show: Show, *, alpha: bool) -> Array:
    """With `alpha`, a cut-out keeps its depth and is transparent, not only black, elsewhere."""
    if show == "mask":
        return result.mask
    if show == "overlay":
        picture = to_rgb(to_8bit(result.frame)).copy()
        inside = result.mask > 0
        picture[inside] = picture[inside] // 2 + np.array(TINT, np.uint8) // 2
        return picture
    picture = to_rgb(fit_png(result.frame) if alpha else to_8bit(result.frame))
    cutout: Array = cv2.bitwise_and(picture, picture, mask=result.mask)
    if not alpha:
        return cutout
    return np.dstack([cutout, (result.mask > 0) * cutout.dtype.type(np.iinfo(cutout.dtype).max)])
