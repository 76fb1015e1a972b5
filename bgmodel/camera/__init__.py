"""Where each frame looks: registration, and laying a clip on one canvas."""

from .alignment import Alignment, align
from .locating import Camera
from .tracker import Tracker
from .view import View

__all__ = ["Alignment", "Camera", "Tracker", "View", "align"]
