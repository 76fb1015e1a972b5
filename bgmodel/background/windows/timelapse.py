"""Writing a picture for each stretch of a recording, as numbered files or a time-lapse video."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from bgmodel.core.arrays import Array, conform
from bgmodel.core.frames import Appearance, Display, Frame
from bgmodel.core.monitor import Monitor
from bgmodel.io.outputs import (
    DIGITS,
    Files,
    LiveFiles,
    Transaction,
    encode_for,
    is_folder,
    numbered_files,
)
from bgmodel.io.sampling import FrameStore
from bgmodel.io.sources import FrameSource

RATE = 10  # pictures a second in a time-lapse: slow enough to follow a few dozen


@dataclass
class PictureFolder:
    """Pictures that are named by their stretch's first frame."""

    path: Path
    stem: str
    appearance: Appearance
    files: Files
    monitor: Monitor
    has_begun: bool = False

    def add(self, start: int, picture: Array, coverage: Array | None = None) -> Path:
        """Values that PNG lacks go into a TIFF: scaled one by one, the pictures would flicker."""
        if not self.has_begun:
            self.files.begin_series(self.path, self.stem)
            self.has_begun = True
        suffix = ".png" if picture.dtype in (np.uint8, np.uint16) else ".tif"
        file = self.path / f"{self.stem}_{start:0{DIGITS}}{suffix}"
        self.files.add(file, encode_for(file, picture, self.monitor, self.appearance, coverage))
        return file


def files_for(source: FrameSource, output: Path, confidence: Path | None) -> Files:
    """Choose how the pictures are written.

    A stream's are written as they come, since it cannot be read again. So are a file's into a
    folder, unless a run that failed halfway would then have replaced a part of an earlier one.
    """
    folders = [(output, "background"), *([(confidence, "confidence")] if confidence else [])]
    is_fresh = is_folder(output) and not any(any(numbered_files(*each)) for each in folders)
    return LiveFiles() if is_fresh or not source.rereadable else Transaction()


def write_timelapse(
    pictures: Iterable[Array], path: Path, appearance: Appearance, files: Files, monitor: Monitor
) -> None:
    """Write the pictures as a video."""
    from bgmodel.io.outputs.muxing import Muxer
    from bgmodel.io.outputs.video import VideoWriter

    pictures = _alike(pictures, path, monitor)
    first = next(pictures)
    with VideoWriter(Muxer(path, files), RATE, appearance) as video:
        if first.dtype == np.uint8 or appearance.full_scale:
            for picture in chain([first], pictures):
                video.write(picture)
        else:
            monitor.warn(f"{path}: {first.dtype} values were scaled to 8 bits; a folder keeps them")
            _write_on_one_scale(chain([first], pictures), video.write)


def _alike(pictures: Iterable[Array], path: Path, monitor: Monitor) -> Iterator[Array]:
    """The pictures in the first one's depth and colours. The writer brings them to its size."""
    first = None
    for picture in pictures:
        first = picture if first is None else first
        height, width = first.shape[:2]
        if picture.shape[:2] != (height, width):
            monitor.warn(f"{path}: backgrounds of another size were stretched to {width}x{height}")
        yield conform(picture, first.ndim, first.dtype)


def _write_on_one_scale(pictures: Iterable[Array], write: Callable[[Array], None]) -> None:
    """The range of all deep pictures sets their 8-bit scale, so they wait for it in a file."""
    waiting, extremes = [], []
    with FrameStore(memory=0) as store:
        try:
            for picture in pictures:
                frame = Frame.from_image(picture, 0)
                extremes += [np.nanmin(picture), np.nanmax(picture)]
                waiting.append((store.put(frame), frame.layout))
        finally:  # a live video keeps what came before an interruption
            display = Display.for_viewing(np.array(extremes or [0]))
            for address, layout in waiting:
                write(display.apply(store.frame(address, layout, 0).picture()))
