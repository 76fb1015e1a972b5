"""What `subtract` and `Subtractor` give for each frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, ByteMask, Mask, Picture
from bgmodel.core.frames import Levels

from .objects import Blob, find_objects

T = TypeVar("T")


@dataclass(eq=False)
class Home:
    """The scene in the background's position, in levels. A live run goes on improving it."""

    picture: Picture


@dataclass(frozen=True, eq=False)
class Context:
    """What pictures and measures need beside a frame's mask. The first two are uint8, on cells."""

    changed: ByteMask  # the objects, with their shadows
    spared: ByteMask | None  # what has changed too, but is no object by the user's options
    levels: Levels
    home: Home
    view: View | None  # from the home to the frame, unless they coincide
    missing: Mask | None  # (H, W) bool: where the input has NaN, and the frame a stand-in


@dataclass(frozen=True, eq=False)
class Foreground:
    """One frame and what is in front in it."""

    index: int
    """The frame's number in the input, from 0."""
    frame: Array
    """RGB or grey, in the input's depth."""
    mask: ByteMask
    """(H, W) uint8: 255 for foreground, else 0."""
    aligned: bool = False
    """Whether the camera's motion was allowed for. Frame and mask are never moved."""
    background: Picture = field(default=cast(Picture, None))
    """The empty scene as this frame would show it, in the frame's shape and depth."""
    time: float | None = None
    """Seconds from the input's first frame, if it has timestamps."""
    _context: Context = field(default=cast(Context, None), repr=False)

    @cached_property
    def objects(self) -> tuple[Blob, ...]:
        """The mask's connected regions, from the top down."""
        return find_objects(self.mask, self.frame)


Preparer = Callable[[Foreground], Callable[[Foreground], T]]
"""Given the first result, returns the function that makes each result ready to be written."""
