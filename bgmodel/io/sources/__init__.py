"""Read frames from videos, images, TIFF stacks and memory.

A decoder is imported only when a file needs it.
"""

from .alpha import alphas
from .folders import files_of, list_folder, list_images, list_videos
from .images import ImageFiles
from .opening import (
    Footage,
    PathLike,
    PictureLike,
    footage_name,
    open_footage,
    open_picture,
    open_source,
)
from .painted import marked_in
from .regions import Region, looks_like_a_box, names_a_file
from .sizes import SizeCounts, check_fit, of_size
from .source import Frames, FrameSource, IndexedSource, Proxy, RecordingFile, Skim, part_at
