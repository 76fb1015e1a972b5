"""A mark in the header of the files we write, so that none is taken for a frame later."""

from pathlib import Path

from .filetypes import head_of

STAMP = "made by bgmodel"


def is_stamped(path: Path) -> bool:
    """For a picture. Each of our encoders puts the mark near its start."""
    return STAMP.encode() in head_of(path)
