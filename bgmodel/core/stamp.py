"""A mark in the files that we write, by which they are told from a user's footage and photos."""

from contextlib import suppress
from pathlib import Path

from .filetypes import head_of, is_video

STAMP = "made by bgmodel"
VIDEO_HEADER = 2**15  # bytes at either end of a video, within which its comment lies


def is_stamped(path: Path) -> bool:
    """Tell whether we wrote this picture or video."""
    if not is_video(path):
        return STAMP.encode() in head_of(path)
    with suppress(OSError), path.open("rb") as file:
        start = file.read(VIDEO_HEADER)
        file.seek(max(0, path.stat().st_size - VIDEO_HEADER))
        return STAMP.encode() in start + file.read(VIDEO_HEADER)
    return False
