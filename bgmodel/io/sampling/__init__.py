"""Which frames are kept, and the bounded store that holds them."""

from .clip import Clip, Sample, spread
from .reading import DEFAULT_FRAMES, read_clip
from .replay import Cached, Replay
from .store import FrameStore
