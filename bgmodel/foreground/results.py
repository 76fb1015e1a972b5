"""What `subtract` and `Subtractor` give for each frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from ..core.arrays import Array
from .objects import Blob, find_objects

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Foreground:
    """One frame and what is in front in it."""

    index: int
    """The frame's number in the input, from 0."""
    frame: Array
    """RGB or grey, in the input's depth."""
    mask: Array
    """(H, W) uint8: 255 for foreground, else 0."""
    aligned: bool = False
    """Whether the camera's motion was allowed for. Frame and mask are never moved."""
    background: Array = None
    """The empty scene as this frame would show it, in the frame's shape and depth."""
    time: float | None = None
    """Seconds from the input's first frame, if it has timestamps."""
    _changed: Array = field(default=None, repr=False)  # a small mask that has the shadows too

    @cached_property
    def objects(self) -> tuple[Blob, ...]:
        """The mask's connected regions, from the top down."""
        return find_objects(self.mask)


Preparer = Callable[[Foreground], Callable[[Foreground], T]]
"""Given the first result, returns the function that makes each result ready to be written."""
