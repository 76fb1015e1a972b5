"""Finding the images and videos in a folder."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError, cause
from ..core.filetypes import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from ..core.stamp import is_stamped

ANY_DIGIT = str.maketrans("123456789", "0" * 9)


def list_folder(folder: Path) -> list[Path]:
    """A folder's entries without the hidden ones, in natural order (2 before 10)."""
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
    """Micro-Manager's run.ome.tif comes before its run_1.ome.tif, as run does before run_1."""
    return path.stem.removesuffix(".ome")


def list_images(folder: Path) -> list[Path]:
    return _list_files(folder, IMAGE_SUFFIXES)


def list_videos(folder: Path) -> list[Path]:
    return _list_files(folder, VIDEO_SUFFIXES)


def _list_files(folder: Path, suffixes: set[str]) -> list[Path]:
    endings = tuple(suffixes)
    found = (entry for entry in _entries(folder) if entry.name.lower().endswith(endings))
    return _in_natural_order([folder / entry.name for entry in found if not _is_folder(entry)])


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a circular link, which reading it will report
        return False


def without_own_output(paths: Sequence[Path]) -> list[Path]:
    """Drop the pictures that bgmodel wrote, unless there are no others."""
    return [path for path in paths if not is_stamped(path)] or list(paths)


def files_of(folder: Path) -> list[Path]:
    """The files that a folder stands for: its images, or else its videos."""
    images = list_images(folder)
    return [path for path in images if not is_stamped(path)] or list_videos(folder) or images
