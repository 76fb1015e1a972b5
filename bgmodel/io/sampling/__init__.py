"""Which frames are kept, and the bounded store that holds them."""

from .clip import Clip, Sample, spread
from .reading import DECISIVE_FRAMES, read_clip, store_for
from .replay import Cached, Replay
from .store import FrameStore

__all__ = [
    "DECISIVE_FRAMES",
    "Cached",
    "Clip",
    "FrameStore",
    "Replay",
    "Sample",
    "read_clip",
    "spread",
    "store_for",
]
