"""Parse what the user says is not the scene, and check it once."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from bgmodel.core.arrays import Array, Mask, Picture, Size
from bgmodel.core.conflicts import DOUBTS
from bgmodel.core.errors import InputError, OptionError
from bgmodel.core.options import DETECTOR, OUTLINER, Device
from bgmodel.core.settings import parse_position
from bgmodel.io.sources import Footage, Region, looks_like_a_box, names_a_file

_NAME = re.compile(r"[^\W\d][\w '&-]*")


@dataclass(frozen=True)
class Take:
    """A take is a box in which the result is to show one frame."""

    position: int | float  # a frame's number, or seconds
    region: Region

    @property
    def frame_name(self) -> str:
        timed = isinstance(self.position, float)
        return f"the frame at {self.position:g}s" if timed else f"frame {self.position}"


@dataclass(frozen=True, eq=False)
class Repair:
    """A repair has an upright picture, and what a removal did to it."""

    picture: Picture
    repaired: Mask  # with the real pixels of some frames
    filled: Mask | None  # shown by no frame: invented, or black without `fill`
    kept: Mask | None = None  # shown by no frame, and left as it was for `real_only`

    @property
    def replaced(self) -> Mask:
        return self.repaired if self.filled is None else self.repaired | self.filled


@dataclass(frozen=True, eq=False)
class Removal:
    """A removal holds the options `remove`, `ignore`, `take` and those that go with them."""

    regions: tuple[Region, ...] = ()
    names: tuple[str, ...] = ()
    ignore: Footage | None = None
    takes: tuple[Take, ...] = ()
    fill: bool = True
    detector: str = DETECTOR
    outliner: str = OUTLINER
    device: Device = "auto"
    doubts: bool = False
    real_only: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Parse the options, read any masks, and refuse an option that would have no effect."""
        unwanted = [_unwanted(item) for item in _items(options.get("remove"))]
        words = dict.fromkeys(item for item in unwanted if isinstance(item, str))
        removal = cls(
            tuple(item for item in unwanted if isinstance(item, Region)),
            tuple(word for word in words if word != DOUBTS),
            options.get("ignore"),
            tuple(map(_take, _takes(options.get("take")))),
            bool(options.get("fill", True)),
            _model(options.get("detector") or DETECTOR),
            _model(options.get("outliner") or OUTLINER),
            options.get("device", "auto"),
            doubts=DOUBTS in words,
            real_only=bool(options.get("real_only")),
        )
        if not removal.names:
            for option in ("detector", "outliner"):
                if options.get(option) is not None:
                    raise OptionError(option, "applies only if --remove is given a name")
            if options.get("method") == "median" and removal.device not in ("auto", "cpu"):
                raise OptionError("device", "does not apply to the median method")
        return removal

    def __bool__(self) -> bool:
        return self.may_fill or bool(self.takes)

    @property
    def may_fill(self) -> bool:
        """Return whether the user has asked for something whose removal may leave a hole."""
        return bool(self.regions or self.names or self.doubts) or self.ignore is not None

    @property
    def files(self) -> list[Path]:
        """Return the mask pictures, which no output may replace."""
        return [region.file for region in self.regions if region.file]

    def check_size(self, size: Size) -> None:
        for region in (*self.regions, *(take.region for take in self.takes)):
            region.check(size)


NOTHING = Removal()


def _items(value: object) -> list[object]:
    """Return what is to be removed as a list. A single item need not be in one."""
    if value is None:
        return []
    is_mask = isinstance(value, np.ndarray) and value.shape[1:] != (4,)
    if isinstance(value, str) or is_mask or not isinstance(value, Iterable):
        return [value]
    items = list(value)
    return [items] if items and np.isscalar(items[0]) and not isinstance(items[0], str) else items


def is_a_name(text: str) -> bool:
    """Return whether `remove` takes a text for the name of a kind of object."""
    return bool(_NAME.fullmatch(text)) and not names_a_file(text)


def _unwanted(item: Any) -> Region | str:
    """Parse one item of `remove` into a region, or else a name."""
    if names_a_file(item):
        return _mask(Path(item))
    if isinstance(item, np.ndarray) and item.ndim > 1:
        return _mask(item)
    if not isinstance(item, str) or looks_like_a_box(item):
        return Region.of_box(item)
    if is_a_name(item):
        return item
    raise InputError(f"{item}: no such file, and neither a box nor the name of a kind of object")


def _mask(picture: Path | Array) -> Region:
    region = Region.of_picture(picture, "the mask")
    if not np.any(region.shape):
        raise InputError(f"{region.name} is black all over; paint what is to be removed in white")
    return region


def _takes(value: object) -> list[object]:
    if value is None:
        return []
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def _take(item: object) -> Take:
    pair = item.rsplit(":", 1) if isinstance(item, str) else item
    if not (isinstance(pair, list | tuple) and len(pair) == 2):
        raise OptionError(
            "take", f"is FRAME:LEFT,TOP,WIDTH,HEIGHT, or in Python [(frame, box)]; got {item!r}"
        )
    return Take(parse_position("take", pair[0]), Region.of_box(pair[1]))


def _model(name: str | os.PathLike[str]) -> str:
    """Return a model's name. A folder is made absolute, since a worker may run elsewhere."""
    return os.path.abspath(name) if os.path.isdir(name) else os.fspath(name)  # noqa: PTH100, PTH112
