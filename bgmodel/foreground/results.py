"""Define what `subtract` and `Subtractor` give for each frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, ByteMask, Floats, Mask, Picture
from bgmodel.core.frames import Levels

from .objects import Blob, find_objects


@dataclass(eq=False)
class ReferenceBackground:
    """This is the background in the reference view, in grey levels.

    A live run goes on improving it.
    """

    picture: Picture


@dataclass(frozen=True, eq=False)
class Context:
    """This holds what pictures and measures need beside a mask. The first three are on cells."""

    changed: ByteMask  # the objects, with their shadows
    spared: ByteMask | None  # what has changed too, but is no object by the user's options
    luma: Floats  # of the frame, in levels
    roi: ByteMask | None  # (H, W): where the user has asked to look
    levels: Levels
    reference: ReferenceBackground
    view: View | None  # from the reference to the frame, unless they coincide
    missing: Mask | None  # (H, W) bool: where the input has NaN, and the frame a stand-in


@dataclass(frozen=True)
class Deferred:
    """This stands for a field's picture, which is made only if it is read."""

    make: Callable[[], Picture]


class _DeferrableField:
    """This field of a dataclass holds a picture, or a `Deferred` one until it is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, result: object, value: Picture | Deferred) -> None:
        vars(result)[self._name] = value

    def __get__(self, result: object, owner: type | None = None) -> Picture:
        if result is None:
            raise AttributeError(self._name)
        if isinstance(value := vars(result)[self._name], Deferred):
            value = vars(result)[self._name] = value.make()
        return value


@dataclass(frozen=True, eq=False)
class Foreground:
    """This is the result for one frame: its mask, its objects, and the background behind them."""

    index: int
    """This is the frame's number in the input, from 0."""
    frame: Array
    """The frame is (H, W, 3) RGB or (H, W) grey, in the input's depth."""
    mask: ByteMask
    """The mask is (H, W) uint8: 255 for foreground, and otherwise 0."""
    aligned: bool = False
    """This says whether the camera's motion was allowed for. Frame and mask are never moved."""
    background: Picture = field(default=cast(Picture, None))
    """This is the empty scene as this frame would show it, in the frame's shape and depth."""
    time: float | None = None
    """This counts the seconds from the input's first frame. It is None without timestamps."""
    _context: Context = field(default=cast(Context, None), repr=False)

    @cached_property
    def objects(self) -> tuple[Blob, ...]:
        """Return the mask's connected regions, from the top down."""
        return find_objects(self.mask, self.frame)


for _name in ("frame", "background"):
    setattr(Foreground, _name, _DeferrableField(_name))
