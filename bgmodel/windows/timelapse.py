"""Writing a picture for each stretch of a recording, as numbered files or a time-lapse video."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ..core.arrays import Array, conform
from ..core.monitor import Monitor
from ..frames import Appearance, Display, Frame
from ..outputs import DIGITS, encode_for, warn_about_earlier, write_file
from ..sampling import FrameStore

RATE = 10  # pictures a second in a time-lapse: slow enough to follow a few dozen


@dataclass
class PictureFolder:
    """Pictures named by their stretch's first frame. Each stays, whatever happens later."""

    path: Path
    stem: str
    appearance: Appearance
    monitor: Monitor
    written: int = 0

    def add(self, start: int, picture: Array, coverage: Array | None = None) -> Path:
        """Values that PNG lacks go into a TIFF: scaled one by one, the pictures would flicker."""
        suffix = ".png" if picture.dtype in (np.uint8, np.uint16) else ".tif"
        file = self.path / f"{self.stem}_{start:0{DIGITS}}{suffix}"
        write_file(file, encode_for(file, picture, self.monitor, self.appearance, coverage))
        self.written += 1
        return file

    def warn_about_earlier(self) -> None:
        warn_about_earlier(self.path, self.stem, self.written, self.monitor)


def write_timelapse(
    pictures: Iterable[Array], path: Path, appearance: Appearance, monitor: Monitor, *, live: bool
) -> None:
    """Write the pictures as a video.

    A `live` input cannot be read again, so if it fails or is interrupted, the video is closed
    with the pictures so far.
    """
    from ..outputs.video import VideoWriter

    pictures = _alike(pictures, path, monitor)
    first = next(pictures)
    with VideoWriter(path, RATE, exact=False, appearance=appearance, live=live) as video:
        if first.dtype == np.uint8:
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
