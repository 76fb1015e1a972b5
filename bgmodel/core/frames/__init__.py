"""A frame, its layout, its grey levels and its thumbnail."""

from .appearance import PLAIN, Appearance, ColourTags
from .cells import box, by_frames, cell_median, per_frame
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
    too_large,
)
from .holes import fill_holes, find_holes, with_holes
from .levels import Levels, levels_per_value
from .masks import PackedMask
from .profiles import to_profile
from .resizing import halved, resized, size_of, size_within
from .thumbnails import CELLS, PROBES, difference, thumbnail
from .tones import Tones

__all__ = [
    "CELLS",
    "MAX_PIXELS",
    "ORIENTATIONS",
    "PLAIN",
    "PROBES",
    "UPRIGHT",
    "Appearance",
    "BlankFrame",
    "ColourTags",
    "Display",
    "Frame",
    "Layout",
    "Levels",
    "Orientation",
    "PackedMask",
    "Tones",
    "YuvCoding",
    "as_image",
    "box",
    "by_frames",
    "cell_median",
    "check_size",
    "difference",
    "fill_holes",
    "find_holes",
    "grey",
    "halved",
    "levels_per_value",
    "per_frame",
    "resized",
    "size_of",
    "size_within",
    "thumbnail",
    "to_profile",
    "too_large",
    "with_holes",
]
