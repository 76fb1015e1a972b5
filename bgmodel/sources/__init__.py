"""Where frames come from: videos, images, TIFF stacks and memory.

A decoder is imported only when a file needs it.
"""

from .folders import files_of, list_folder, list_images, list_videos
from .images import ImageFiles
from .opening import (
    STANDARD_INPUT,
    Footage,
    PathLike,
    PictureLike,
    footage_name,
    open_picture,
    open_source,
)
from .painted import open_mask
from .sizes import Census, of_size
from .source import Frames, FrameSource, IndexedSource, Skim

__all__ = [
    "STANDARD_INPUT",
    "Census",
    "Footage",
    "FrameSource",
    "Frames",
    "ImageFiles",
    "IndexedSource",
    "PathLike",
    "PictureLike",
    "Skim",
    "files_of",
    "footage_name",
    "list_folder",
    "list_images",
    "list_videos",
    "of_size",
    "open_mask",
    "open_picture",
    "open_source",
]
