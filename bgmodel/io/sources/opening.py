"""Open the source that reads what a user names."""

import os
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError, OptionError, SettingError, cause
from bgmodel.core.filetypes import (
    RAW_SUFFIXES,
    STANDARD_STREAM,
    format_of,
    head_of,
    is_image,
    is_stamped,
)
from bgmodel.core.frames import as_image, fill_holes, find_holes
from bgmodel.core.settings import Reading
from bgmodel.core.text import listed

from .animations import Animation, AnimationSource
from .folders import (
    files_of,
    holds_video,
    in_recorded_order,
    list_folder,
    list_videos,
    without_own_output,
)
from .images import ONLY_TIFF_HAS_CHANNELS, ImageFiles, read_image
from .memory import ArraySource, IterableSource
from .source import FrameSource, Retimed

PathLike = str | os.PathLike[str]
Footage = PathLike | Iterable[PathLike] | Array | Iterable[Array] | FrameSource
"""Footage is a video, a stack, a folder or list of those or of images, an array,
or any iterable of frames.
"""


@runtime_checkable
class Result(Protocol):
    """This stands for a `Background`, which this layer may not import."""

    @property
    def image(self) -> Array: ...


PictureLike = PathLike | Array | Result
"""A picture is given as an image file, an array, or a `Background`."""


def open_footage(footage: Footage, reading: Reading, *, mention_videos: bool = True) -> FrameSource:
    """Open footage in the channel, and at the rate, that the user asks for."""
    source = open_source(footage, reading.channel, mention_videos=mention_videos)
    return Retimed(source, reading.fps) if reading.fps else source


def open_source(
    footage: Footage, channel: int | None = None, *, mention_videos: bool = True
) -> FrameSource:
    """Open any kind of footage as a source of frames.

    Args:
        footage: A path, a list of paths, an array, or an iterable of pictures.
        channel: The channel to read from a TIFF hyperstack.
        mention_videos: Whether a folder's photos come with a warning of any videos beside them.

    Returns:
        The source. Only its headers have been read, or for a stream its first frame.
    """
    if isinstance(footage, FrameSource):
        return footage
    if isinstance(footage, str | os.PathLike):
        if not mention_videos and Path(footage).is_dir():
            return _open_folder(Path(footage), channel, mention_videos=False)
        return _open_paths([Path(footage)], channel)
    if isinstance(footage, np.ndarray):
        _refuse_channel(channel)
        return ArraySource(footage)
    if not isinstance(footage, Iterable):
        raise InputError(f"expected a path, an array or frames, got {type(footage).__name__}")

    items = iter(footage)
    first = next(items, None)
    if first is None:
        raise InputError("no frames were given")
    if isinstance(first, str | os.PathLike):
        return _open_paths([Path(str(path)) for path in (first, *items)], channel)
    _refuse_channel(channel)
    if isinstance(footage, Sequence):
        return ArraySource(footage)
    return IterableSource(chain([first], items))


def open_picture(picture: PictureLike, role: str, *, fill: bool = False) -> Array:
    """Read one grey or RGB picture, which messages call `role` unless it is a file.

    A missing value is refused, or with `fill` takes that of the nearest pixel.
    """
    if isinstance(picture, str | os.PathLike):
        role, image = str(picture), read_image(Path(picture))
    else:
        image = as_image(picture.image if isinstance(picture, Result) else picture, role)
    image = np.ascontiguousarray(image)  # as OpenCV needs it
    holes = find_holes(image)
    if holes is not None and not fill:
        raise InputError(f"{role}: holds NaN or infinite values")
    return image if holes is None else fill_holes(image, holes)


def footage_name(path: Path, *more: Path) -> str:
    """Return the name for the results of some files or a folder.

    Data sets keep frames in <name>/input.
    """
    path = path.parent if more else path
    if path == STANDARD_STREAM:
        return "stream"
    if not path.is_dir():
        return path.stem
    folder = path.resolve()
    return folder.parent.name if folder.name == "input" else folder.name


def _open_paths(paths: list[Path], channel: int | None) -> FrameSource:
    first = paths[0]
    if len(paths) == 1 and (first == STANDARD_STREAM or first.is_fifo()):
        from .stream import StreamSource

        _refuse_channel(channel)
        return StreamSource(None if first == STANDARD_STREAM else first)
    if STANDARD_STREAM in paths:
        raise SettingError("standard input (-) cannot be joined with other inputs")
    for path in paths:
        _check_exists(path)
    if len(paths) == 1:
        return _open_folder(first, channel) if first.is_dir() else _open_files(paths, None, channel)
    videos = [path for path in paths if holds_video(path)]
    if odd := [path for path in paths if path.is_dir()] or (videos if videos != paths else []):
        raise InputError(
            f"{odd[0]}: several inputs must be all images, or all videos of one recording; "
            "for separate ones, use the batch command, and to name the output, use -o"
        )
    if videos and paths == sorted(paths):  # as a shell's wildcard gives them
        paths = in_recorded_order(paths)
    return _open_files(paths if videos else without_own_output(paths), None, channel)


def _open_folder(folder: Path, channel: int | None, *, mention_videos: bool = True) -> FrameSource:
    files = files_of(folder)
    if not files:
        raise InputError(f"{folder}: holds no images or videos{_what_else(folder)}")
    kept, twins = _without_raw_twins(files)
    remarks = []
    if twins:
        remarks.append(f"left out {listed([p.name for p in twins])}: RAW copies of other photos")
    if mention_videos and (videos := _videos_beside(folder, kept)):
        names = listed([path.name for path in videos])
        remarks.append(f"{folder}: read its images, and not {names}; name a video to read it")
    return _open_files(kept, folder, channel, remarks)


def _videos_beside(folder: Path, files: list[Path]) -> list[Path]:
    """Return a folder's videos that are not read.

    A Live Photo's clip and an earlier result do not count.
    """
    stems = {path.stem for path in files}
    videos = [path for path in list_videos(folder) if path.stem not in stems]
    return [path for path in videos if is_image(files[0]) and not is_stamped(path)]


def _what_else(folder: Path) -> str:
    """Return a hint about what a folder without footage holds instead."""
    entries = list_folder(folder)
    if any(entry.is_dir() for entry in entries):
        return "; for the folders inside it, use the batch command"
    suffixes = sorted({entry.suffix.lower() for entry in entries} - {""})
    return f"; {listed(suffixes)} files are not supported" if suffixes else ""


def _without_raw_twins(files: list[Path]) -> tuple[list[Path], list[Path]]:
    """Split the files into those to read, and RAW copies of photos that are among them."""
    developed = {path.stem for path in files if path.suffix.lower() not in RAW_SUFFIXES}
    twins = dict.fromkeys(
        p for p in files if p.suffix.lower() in RAW_SUFFIXES and p.stem in developed
    )
    return [path for path in files if path not in twins], list(twins)


def _open_files(
    paths: list[Path], folder: Path | None, channel: int | None, remarks: Sequence[str] = ()
) -> FrameSource:
    first = paths[0]
    name = str(first) if len(paths) == 1 else str(folder or f"{first} and the files after it")
    if (len(paths) == 1 and not _holds_images(first)) or holds_video(first):
        from .video import VideoSource

        _refuse_channel(channel)
        return VideoSource(paths, name)
    source = ImageFiles(paths, name, channel, remarks)
    (stack, *others) = source.stacks
    return AnimationSource(stack) if isinstance(stack, Animation) and not others else source


def _holds_images(path: Path) -> bool:
    """Return whether a file must be read as images. FFmpeg is left only series of JPEGs or PNGs."""
    return is_image(path) or format_of(path, head_of(path)) not in (None, "JPEG", "PNG")


def _refuse_channel(channel: int | None) -> None:
    if channel is not None:
        raise OptionError("channel", ONLY_TIFF_HAS_CHANNELS)


def _check_exists(path: Path) -> None:
    try:
        path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {cause(error)}") from error
