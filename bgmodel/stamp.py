"""A mark in the header of the pictures we write, so that none is taken for a frame later."""

from pathlib import Path

STAMP = "made by bgmodel"
HEADER_BYTES = 512  # each of our writers puts the mark within this


def is_stamped(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return STAMP.encode() in file.read(HEADER_BYTES)
    except OSError:
        return False
