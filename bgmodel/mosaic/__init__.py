"""Laying the registered frames on one canvas."""

from .alignment import Alignment, align
from .camera import Camera

__all__ = ["Alignment", "Camera", "align"]
