"""Where each frame looks: registration, and laying a clip on one canvas."""

from .alignment import Alignment, align
from .locating import Camera
from .old_registration import Registration, is_moved, warp
from .tracker import Tracker
from .view import View

__all__ = ["Alignment", "Camera", "Registration", "Tracker", "View", "align", "is_moved", "warp"]
