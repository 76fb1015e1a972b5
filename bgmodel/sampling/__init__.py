"""Which frames are kept, and the bounded store that holds them."""

from .clip import Clip, Sample
from .reading import DECISIVE_FRAMES, read_clip
from .replay import Recording, Remembered
from .store import FrameStore

__all__ = [
    "DECISIVE_FRAMES",
    "Clip",
    "FrameStore",
    "Recording",
    "Remembered",
    "Sample",
    "read_clip",
]
