"""Where each frame looks."""

from .stream import Tracker

__all__ = ["Tracker"]
