"""Describe a frame, its layout, its grey levels and its thumbnail."""

from .appearance import PLAIN, Appearance, ColourTags
from .display import Display
from .frame import (
    MAX_PIXELS,
    ORIENTATIONS,
    UPRIGHT,
    BlankFrame,
    Frame,
    Layout,
    Orientation,
    YuvCoding,
    as_image,
    check_size,
    grey,
    largest_difference,
    too_large,
)
from .holes import PackedMask, fill_holes, find_holes, with_holes
from .levels import Levels, levels_per_value
from .profiles import to_profile
from .resizing import halved, resized, shrunk, shrunk_to, size_of, size_within
from .thumbnails import (
    PROBES_PER_CELL,
    THUMBNAIL_CELLS,
    box_filter,
    by_frames,
    cell_median,
    difference,
    per_frame,
    thumbnail,
)
from .tones import ToneMapping
