"""Choose which frames are kept, and hold them in a bounded store."""

from .clip import Clip, Sample, spread
from .reading import DEFAULT_FRAMES, read_clip
from .replay import Cached, Replay
from .store import FrameStore
