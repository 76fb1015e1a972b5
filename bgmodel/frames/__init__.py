"""A frame, its layout, its grey levels and its thumbnail."""

from .appearance import PLAIN, Appearance
from .cells import box, by_frames, cell_median, per_frame
from .display import Display
from .frame import (
    MAX_PIXELS,
    UPRIGHT,
    Frame,
    Layout,
    Orientation,
    YuvCoding,
    as_image,
    check_size,
    grey,
    too_large,
)
from .levels import Levels
from .profiles import to_profile
from .thumbnails import CELLS, difference, thumbnail
from .tones import Gamut, Tones, Transfer

__all__ = [
    "CELLS",
    "MAX_PIXELS",
    "PLAIN",
    "UPRIGHT",
    "Appearance",
    "Display",
    "Frame",
    "Gamut",
    "Layout",
    "Levels",
    "Orientation",
    "Tones",
    "Transfer",
    "YuvCoding",
    "as_image",
    "box",
    "by_frames",
    "cell_median",
    "check_size",
    "difference",
    "grey",
    "per_frame",
    "thumbnail",
    "to_profile",
    "too_large",
]
