"""Finding the images and videos in a folder."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import InputError, cause
from ..filetypes import is_image, is_video
from ..stamp import is_stamped


def list_folder(folder: Path) -> list[Path]:
    """A folder's entries without the hidden ones, in natural order (2 before 10)."""
    from natsort import natsorted, ns

    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {cause(error)}") from error
    return natsorted(entries, key=_stem, alg=ns.IGNORECASE)


def _stem(path: Path) -> str:
    """Micro-Manager's run.ome.tif comes before its run_1.ome.tif, as run does before run_1."""
    return path.stem.removesuffix(".ome")


def list_images(folder: Path) -> list[Path]:
    return _list_files(folder, is_image)


def list_videos(folder: Path) -> list[Path]:
    return _list_files(folder, is_video)


def _list_files(folder: Path, wanted: Callable[[Path], bool]) -> list[Path]:
    return [path for path in list_folder(folder) if wanted(path) and not path.is_dir()]


def without_own_output(paths: Sequence[Path]) -> list[Path]:
    """Drop the pictures that bgmodel wrote, unless there are no others."""
    return [path for path in paths if not is_stamped(path)] or list(paths)


def files_of(folder: Path) -> list[Path]:
    """The files that a folder stands for: its images, or else its videos."""
    images = list_images(folder)
    return [path for path in images if not is_stamped(path)] or list_videos(folder) or images
