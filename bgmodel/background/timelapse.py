"""Writing a picture for each stretch of a recording, as numbered files or a time-lapse video."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from ..arrays import Array, conform, to_8bit
from ..errors import BgmodelError
from ..frames import Frame
from ..monitor import Monitor
from ..outputs import encode_for, write_files
from ..sampling import FrameStore
from ..text import counted

RATE = 10  # pictures a second in a time-lapse: slow enough to follow a few dozen
DIGITS = 7  # of a file's number: four days of video


@dataclass
class PictureFolder:
    """Pictures named by their stretch's first frame. Each stays, whatever happens later."""

    path: Path
    stem: str
    monitor: Monitor
    written: int = 0

    def add(self, start: int, picture: Array) -> Path:
        """Values that PNG lacks go into a TIFF: scaled one by one, the pictures would flicker."""
        suffix = ".png" if picture.dtype in (np.uint8, np.uint16) else ".tif"
        file = self.path / f"{self.stem}_{start:0{DIGITS}}{suffix}"
        write_files({file: encode_for(file, picture, self.monitor)})
        self.written += 1
        return file

    def warn_about_earlier(self) -> None:
        present = sum(1 for _ in self.path.glob(f"{self.stem}_[0-9]*"))
        if present > self.written:
            earlier = counted(present - self.written, f"{self.stem} file")
            self.monitor.warn(f"{self.path}: also holds {earlier} from an earlier run")


def write_timelapse(pictures: Iterable[Array], path: Path, monitor: Monitor, *, live: bool) -> None:
    """Write the pictures as a video.

    A `live` input cannot be read again, so if it fails or is interrupted, the video is closed
    with the pictures so far.
    """
    from ..outputs.video import write_video

    pictures = iter(pictures)
    first = next(pictures)
    stopped: list[BaseException] = []

    def alike() -> Iterator[Array]:
        try:
            for picture in chain([first], pictures):
                yield _fitted(picture, first, path, monitor)
        except (BgmodelError, KeyboardInterrupt, SystemExit) as stop:
            if not live:
                raise
            stopped.append(stop)

    shown = alike()
    if first.dtype != np.uint8:
        monitor.warn(f"{path}: {first.dtype} values were scaled to 8 bits; a folder keeps them")
        shown = _on_one_scale(shown)
    write_video(path, shown, RATE, exact=False)
    if stopped:
        raise stopped[0]


def _fitted(picture: Array, first: Array, path: Path, monitor: Monitor) -> Array:
    """The picture in the first one's size and depth, since a video has only one."""
    height, width = first.shape[:2]
    picture = conform(picture, first.ndim, first.dtype)
    if picture.shape == first.shape:
        return picture
    monitor.warn(f"{path}: backgrounds of another size were stretched to {width}x{height}")
    resized = cv2.resize(picture.astype(np.float64), (width, height), interpolation=cv2.INTER_AREA)
    return resized.astype(first.dtype)


def _on_one_scale(pictures: Iterable[Array]) -> Iterator[Array]:
    """Deep pictures in 8 bits. The range of all sets the scale, so they wait in a file for it."""
    with FrameStore(memory=0) as store:
        waiting, extremes = [], []
        for picture in pictures:
            frame = Frame.from_image(picture, 0)
            waiting.append((store.put(frame), frame.layout))
            extremes += [picture.min(), picture.max()]
        limits = np.array([min(extremes), max(extremes)])
        for address, layout in waiting:
            picture = store.frame(address, layout, 0).picture()
            yield to_8bit(np.append(picture, limits))[: picture.size].reshape(picture.shape)
