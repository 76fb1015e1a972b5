"""Which frames are kept, and the bounded store that holds them."""

from .clip import Clip, Sample
from .reading import read_clip
from .replay import Recording, Remembered
from .store import FrameStore

__all__ = ["Clip", "FrameStore", "Recording", "Remembered", "Sample", "read_clip"]
