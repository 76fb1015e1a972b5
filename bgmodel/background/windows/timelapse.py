"""Write a picture for each stretch of a recording, as numbered files or a time-lapse video."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from bgmodel.background.files import confidence_picture
from bgmodel.background.result import opaque_part
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, conform
from bgmodel.core.filetypes import is_folder
from bgmodel.core.frames import Appearance, Display, Frame
from bgmodel.io.outputs import (
    DIGITS,
    Files,
    LiveFiles,
    Transaction,
    encode_for,
    numbered_files,
)
from bgmodel.io.sampling import FrameStore
from bgmodel.io.sources import FrameSource

from .backgrounds import Stretch

TIMELAPSE_RATE = 10  # pictures a second in a time-lapse: slow enough to follow a few dozen


def write_stretches(
    results: Iterable[Stretch],
    source: FrameSource,
    output: Path,
    confidence: Path | None,
    written: Callable[[Stretch, Path], None],
    *,
    fill: bool,
) -> None:
    """Write the backgrounds to a folder or a video, and tell `written` of each with its file.

    A stream's are written as they come, since it cannot be read again. So are a file's into a
    folder, unless a run that failed halfway would then have replaced a part of an earlier one.
    """
    wanted = {"background": output if is_folder(output) else None, "confidence": confidence}
    folders = {stem: folder for stem, folder in wanted.items() if folder}
    is_fresh = is_folder(output) and not any(any(numbered_files(f, s)) for s, f in folders.items())
    files = LiveFiles() if is_fresh or not source.rereadable else Transaction()

    def add(stem: str, start: int, picture: Array, look: Appearance, opaque: Mask | None) -> Path:
        """Write one picture.

        A depth that PNG lacks goes into a TIFF, since scaling would flicker.
        """
        suffix = ".png" if picture.dtype in (np.uint8, np.uint16) else ".tif"
        file = folders[stem] / f"{stem}_{start:0{DIGITS}}{suffix}"
        files.add(file, encode_for(file, picture, look, opaque))
        return file

    def pictures() -> Iterator[Array]:
        for number, result in enumerate(results):
            for stem, folder in folders.items() if number == 0 else ():
                files.begin_series(folder, stem)
            file, look = output, source.appearance
            if is_folder(output):
                opaque = opaque_part(result, fill=fill)
                file = add("background", result.start, result.image, look, opaque)
            if confidence:
                grey = replace(look, profile=None)
                add("confidence", result.start, confidence_picture(result), grey, None)
            written(result, file)
            yield result.image

    with files:
        if is_folder(output):
            deque(pictures(), maxlen=0)
        else:
            write_timelapse(pictures(), output, source.appearance, files)


def write_timelapse(
    pictures: Iterable[Array], path: Path, appearance: Appearance, files: Files
) -> None:
    """Write the pictures as a video."""
    from bgmodel.io.outputs.muxing import Muxer
    from bgmodel.io.outputs.video import VideoWriter

    pictures = _alike(pictures, path)
    first = next(pictures)
    with VideoWriter(Muxer(path, files), TIMELAPSE_RATE, appearance) as video:
        if first.dtype == np.uint8 or appearance.full_scale:
            for picture in chain([first], pictures):
                video.write(picture)
        else:
            monitor.warn(f"{path}: {first.dtype} values were scaled to 8 bits; a folder keeps them")
            _write_on_one_scale(chain([first], pictures), video.write)


def _alike(pictures: Iterable[Array], path: Path) -> Iterator[Array]:
    """Yield the pictures in the first one's depth and colours.

    The writer brings them to its size.
    """
    first = None
    for picture in pictures:
        first = picture if first is None else first
        height, width = first.shape[:2]
        if picture.shape[:2] != (height, width):
            monitor.warn(f"{path}: backgrounds of another size were stretched to {width}x{height}")
        yield conform(picture, first.ndim, first.dtype)


def _write_on_one_scale(pictures: Iterable[Array], write: Callable[[Array], None]) -> None:
    """Write deep pictures in 8 bits.

    They wait in a file until the range of all of them is known.
    """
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
