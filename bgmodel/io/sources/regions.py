"""Read the places in the picture that the user names: boxes and masks."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np

from bgmodel.core.arrays import Array, Mask, Picture, Size, to_8bit
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.options import Box

from .alpha import alpha_of
from .opening import PathLike, open_picture
from .painted import is_photo, marked_in, paint_on

Warp = Callable[[Picture], Picture]  # from a wider scene to the picture that the user saw
_BOX = re.compile(r"\s*,\s*".join([r"(-?[0-9]{1,9})"] * 4))


@dataclass(frozen=True, eq=False)
class Region:
    """A region is a box, a mask, or a painted photo.

    A photo's paint is found once it is compared with the scene.
    """

    name: str  # for messages
    shape: Box | Array
    file: Path | None = None
    photo: Picture | None = None
    black_hides: bool = False  # then black paint marks all but itself

    @classmethod
    def of_picture(cls, given: PathLike | Array, role: str, *, black_hides: bool = False) -> Self:
        """Read a user's picture, which messages call `role` unless it is a file."""
        file = Path(given) if isinstance(given, str | os.PathLike) else None
        name, picture, alpha = str(file or role), open_picture(given, role), alpha_of(given)
        is_opaque = alpha is None or alpha.min() > alpha.max() / 2
        if is_opaque and is_photo(picture):
            return cls(name, np.ones(picture.shape[:2], bool), file, picture, black_hides)
        return cls(name, marked_in(picture, alpha, name, hides=black_hides), file)

    @classmethod
    def of_box(cls, box: object) -> Self:
        """Parse four numbers, or the text LEFT,TOP,WIDTH,HEIGHT."""
        numbers: list[Any] = []
        if isinstance(box, str):
            numbers = [*map(int, found.groups())] if (found := _BOX.fullmatch(box.strip())) else []
        elif isinstance(box, Iterable):
            numbers = list(box)
        if (
            len(numbers) != 4
            or not all(isinstance(n, Integral) for n in numbers)
            or min(numbers[2:]) < 1
        ):
            raise SettingError(
                f"a box is LEFT,TOP,WIDTH,HEIGHT in whole pixels, and at least 1 wide and "
                f"high; got {box!r}"
            )
        left, top, width, height = map(int, numbers)
        return cls(f"{left},{top},{width},{height}", (left, top, width, height))

    def on(self, scene: Picture, view: Warp | None = None) -> Self:
        """Return the region, with any paint told from the photo by this view of the scene."""
        if self.photo is None:
            return self
        scene = view(to_8bit(scene)) if view else scene
        paint = paint_on(self.photo, scene, self.name, hides=self.black_hides)
        return replace(self, shape=paint, photo=None)

    def check(self, size: Size) -> None:
        """Refuse a region that does not fit a picture of this size."""
        picture = f"the picture, which is {size[0]}x{size[1]}"
        if isinstance(self.shape, tuple):
            left, top, width, height = self.shape
            if min(left, top) < 0 or left + width > size[0] or top + height > size[1]:
                raise SettingError(
                    f"the box {self.name} reaches outside {picture}; make it smaller"
                )
        elif self.shape.shape[::-1] != size:
            height, width = self.shape.shape
            raise InputError(f"{self.name} is {width}x{height}, and does not fit {picture}")

    def mask(self, size: Size) -> Mask:
        self.check(size)
        if not isinstance(self.shape, tuple):
            return self.shape
        left, top, width, height = self.shape
        mask = np.zeros(size[::-1], bool)
        mask[top : top + height, left : left + width] = True
        return mask


def names_a_file(item: object) -> bool:
    """Return whether an item is a path. An existing file wins over a box or a name."""
    return isinstance(item, os.PathLike) or (isinstance(item, str) and os.path.isfile(item))  # noqa: PTH113 (never raises)


def looks_like_a_box(text: str) -> bool:
    return bool(re.fullmatch(r"[-\d\s,.]+", text))
