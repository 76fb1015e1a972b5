"""Where a series of pictures goes: into a folder, or into a video."""

from collections.abc import Iterable
from pathlib import Path

from ..core.errors import OutputError
from ..core.filetypes import is_image, is_video
from .atomic import check_output_folder, check_writable

DIGITS = 7  # of a file's number in a folder: four days of video


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    if is_folder(path):
        check_output_folder(path, inputs)
        return
    from .video import CONTAINERS

    check_writable(path, inputs)
    if path.suffix.lower() not in CONTAINERS:
        raise OutputError(f"{path}: give a folder, or a video: {', '.join(CONTAINERS)}")


def is_folder(path: Path) -> bool:
    """A new name with a dot, such as run_1.10, is a folder unless it looks like a file type."""
    return path.is_dir() or not (is_video(path) or is_image(path) or path.suffix[1:].isalpha())
