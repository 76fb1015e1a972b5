"""Find the images and videos in a folder."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bgmodel.core.errors import InputError, cause
from bgmodel.core.filetypes import (
    IMAGE_SUFFIXES,
    VIDEO_SUFFIXES,
    format_of,
    head_of,
    is_image,
    is_stamped,
    is_video,
)

ANY_DIGIT = str.maketrans("123456789", "0" * 9)
GOPRO = re.compile(r"(?:GOPR|G[HXPS](?P<part>\d\d))(?P<take>\d{4})", re.ASCII | re.IGNORECASE)
SIDECARS = {".lrv", ".lrf", ".thm", ".part", ".txt", ".csv", ".json", ".xml", ".xmp"}  # or previews


def list_folder(folder: Path) -> list[Path]:
    """Return a folder's entries without the hidden ones, in natural order (2 before 10)."""
    return _in_natural_order([folder / entry.name for entry in _entries(folder)])


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return [entry for entry in entries if not entry.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: {cause(error)}") from error


def _in_natural_order(paths: list[Path]) -> list[Path]:
    paths = sorted(paths, key=lambda path: path.name)
    if len({_stem(path).translate(ANY_DIGIT) for path in paths}) <= 1:
        return paths  # numbers of one width, as cameras write them, need no library loaded
    from natsort import natsorted, ns

    return natsorted(paths, key=_stem, alg=ns.IGNORECASE)


def _stem(path: Path) -> str:
    """Return a name to sort by. Micro-Manager's run.ome.tif must come before its run_1.ome.tif."""
    return path.stem.removesuffix(".ome")


def list_images(folder: Path) -> list[Path]:
    return _list_files(folder, IMAGE_SUFFIXES)


def list_videos(folder: Path, *, by_content: bool = False) -> list[Path]:
    """Return a folder's videos in recorded order.

    With `by_content`, files of other types are tried too.
    """
    videos = _list_files(folder, VIDEO_SUFFIXES)
    if by_content:
        others = [path for path in list_folder(folder) if not is_video(path) and holds_video(path)]
        videos = _in_natural_order(videos + others)
    return in_recorded_order(videos)


def holds_video(path: Path) -> bool:
    """Return whether a file is a video, by its name or else by trying to decode it."""
    if is_video(path) or is_image(path) or path.suffix.lower() in SIDECARS or not path.is_file():
        return is_video(path)
    if format_of(path, head_of(path)):
        return False
    from .video import is_readable_video

    return is_readable_video(path)


def in_recorded_order(videos: list[Path]) -> list[Path]:
    """Sort GoPro's files by take and then by chapter: GH010155, GH020155, and then GH010156."""
    chapters = {path: found for path in videos if (found := GOPRO.fullmatch(path.stem))}
    if len(chapters) < len(videos) or len({path.parent for path in videos}) > 1:
        return videos
    return sorted(videos, key=lambda path: (chapters[path]["take"], chapters[path]["part"] or ""))


def _list_files(folder: Path, suffixes: set[str]) -> list[Path]:
    endings = tuple(suffixes)
    found = (entry for entry in _entries(folder) if entry.name.lower().endswith(endings))
    return _in_natural_order([folder / entry.name for entry in found if _is_file(entry)])


def _is_file(entry: os.DirEntry[str]) -> bool:
    """Return whether an entry is a file.

    A pipe would block; a broken link counts, to be reported.
    """
    with suppress(OSError):
        return entry.is_file() or not entry.stat()
    return True


def without_own_output(paths: Sequence[Path]) -> list[Path]:
    """Drop the pictures that bgmodel wrote, unless there are no others."""
    return [path for path in paths if not is_stamped(path)] or list(paths)


def files_of(folder: Path) -> list[Path]:
    """Return the files that a folder stands for: its images, or else its videos."""
    images = list_images(folder)
    photos = [path for path in images if not is_stamped(path)]
    return photos or list_videos(folder, by_content=True) or images
