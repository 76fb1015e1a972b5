"""From what a user names to the source that reads it."""

import os
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from ..arrays import Array
from ..errors import InputError, SettingError, cause
from ..filetypes import TIFF_SUFFIXES, is_image, is_video
from ..frames import as_image
from .images import (
    ImageFiles,
    list_folder,
    list_images,
    list_videos,
    read_image,
    without_own_output,
)
from .memory import ArraySource, IterableSource
from .source import FrameSource

STANDARD_INPUT = Path("-")

PathLike = str | os.PathLike[str]
Footage = PathLike | Iterable[PathLike] | Array | Iterable[Array] | FrameSource
"""A video, a TIFF stack, a folder or list of images, an array, or any iterable of frames."""


@runtime_checkable
class Result(Protocol):
    """A `Background`, as seen from below it."""

    @property
    def image(self) -> Array: ...


Picture = PathLike | Array | Result
"""An image file, an array, or a `Background`."""


def open_source(footage: Footage, channel: int | None = None) -> FrameSource:
    if isinstance(footage, FrameSource):
        return footage
    if channel is not None:
        raise SettingError("channel applies only to a TIFF hyperstack")
    if isinstance(footage, str | os.PathLike):
        return _open_path(Path(footage))
    if isinstance(footage, np.ndarray):
        return ArraySource(footage)
    if not isinstance(footage, Iterable):
        raise InputError(f"expected a path, an array or frames, got {type(footage).__name__}")

    items = iter(footage)
    first = next(items, None)
    if first is None:
        raise InputError("no frames were given")
    if isinstance(first, str | os.PathLike):
        return _open_paths([Path(str(path)) for path in (first, *items)])
    if isinstance(footage, Sequence):
        return ArraySource(footage)
    return IterableSource(chain([first], items))


def open_picture(picture: Picture, role: str) -> Array:
    """One grey or RGB picture, which messages call `role` unless it is a file."""
    if isinstance(picture, str | os.PathLike):
        return read_image(Path(picture))
    return as_image(picture.image if isinstance(picture, Result) else picture, role)


def footage_name(path: Path) -> str:
    """What to call the results for a file or folder. Data sets keep frames in <name>/input."""
    if path == STANDARD_INPUT:
        return "stream"
    if not path.is_dir():
        return path.stem
    folder = path.resolve()
    return folder.parent.name if folder.name == "input" else folder.name


def files_of(folder: Path) -> list[Path]:
    """The files that a folder stands for: its images, or else its videos."""
    return without_own_output(list_images(folder)) or list_videos(folder)


def _open_path(path: Path) -> FrameSource:
    if path == STANDARD_INPUT or path.is_fifo():
        from .stream import StreamSource

        return StreamSource(None if path == STANDARD_INPUT else path)
    _check_exists(path)
    if path.is_dir():
        return _open_folder(path)
    if path.suffix.lower() in TIFF_SUFFIXES:
        from .tiff import TiffStack

        return TiffStack(path)
    if is_image(path):
        return ImageFiles([path], str(path))
    from .video import VideoSource

    return VideoSource([path], str(path))


def _open_folder(folder: Path) -> FrameSource:
    images = without_own_output(list_images(folder))
    if len(images) == 1:
        return _open_path(images[0])  # it may be a TIFF stack
    if images:
        return ImageFiles(images, str(folder))
    hint = "; for videos or folders inside it, use the batch command" * bool(list_folder(folder))
    raise InputError(f"{folder}: holds no images{hint}")


def _open_paths(paths: list[Path]) -> FrameSource:
    if len(paths) == 1:
        return _open_path(paths[0])
    for path in paths:
        _check_exists(path)
        if path.is_dir() or is_video(path):
            raise InputError(
                f"{path}: several inputs must all be images; for several videos, "
                "use the batch command, and to name the output, use -o"
            )
    return ImageFiles(without_own_output(paths), f"{paths[0]} and the images after it")


def _check_exists(path: Path) -> None:
    try:
        path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {cause(error)}") from error
