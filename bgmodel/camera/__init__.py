"""Where each frame looks: registration, and steadying a clip."""

from .alignment import align, camera_moves
from .registration import Registration, is_moved, warp

__all__ = ["Registration", "align", "camera_moves", "is_moved", "warp"]
