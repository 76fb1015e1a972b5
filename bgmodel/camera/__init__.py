"""Where each frame looks: registration, and laying a clip on one canvas."""

from .alignment import Alignment, align
from .geometry import IDENTITY, resized, shifting, size_of
from .likeness import is_photos
from .locating import Camera
from .tracker import Tracker
from .view import View

__all__ = [
    "IDENTITY",
    "Alignment",
    "Camera",
    "Tracker",
    "View",
    "align",
    "is_photos",
    "resized",
    "shifting",
    "size_of",
]
