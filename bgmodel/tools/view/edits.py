"""Hold what the user has pointed at, and the options of `estimate` that say the same."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, Self, cast

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, Size
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import PackedMask
from bgmodel.core.options import Box
from bgmodel.io.sources import Region, looks_like_a_box, names_a_file
from bgmodel.removal import is_a_name

MOST_POINTS = 20_000  # of one painting
MOST_EDITS = 200
_numbers = count(1)


@dataclass(frozen=True, eq=False)
class Edit:
    """An edit removes a place, or takes it from one frame."""

    option: str  # remove or take
    value: str | None  # as the command line has it; None for a painting
    painting: PackedMask | None = None
    number: int = field(default_factory=lambda: next(_numbers))

    @classmethod
    def given_in(cls, options: Mapping[str, Any]) -> Iterator[Self]:
        """Yield the edits of the command line that opened the page."""
        return (
            cls(name, value) for name in ("remove", "take") for value in options.get(name) or ()
        )

    @classmethod
    def asked_for(cls, request: Mapping[str, Any], size: Size) -> Self:
        """Parse the page's request: a `name`, a `box` or `strokes`, and to take, a `frame`."""
        if (name := request.get("name")) is not None:
            if not (isinstance(name, str) and is_a_name(name)):
                raise SettingError("that is not the name of a kind of object; try person or car")
            return cls("remove", name)
        painted = None if request.get("strokes") is None else _painted(request["strokes"], size)
        box = request.get("box") if painted is None else cv2.boundingRect(painted)
        region = Region.of_box(box)
        region.check(size)
        if (frame := request.get("frame")) is not None:
            if type(frame) is not int:
                raise SettingError("the frame to take must be a whole number")
            return cls("take", f"{frame}:{region.name}")
        if painted is None:
            return cls("remove", region.name)
        return cls("remove", None, PackedMask(painted > 0))

    @property
    def box(self) -> Box | None:
        """Return the box that the edit covers, unless it is a name or a file."""
        if self.painting:
            return cv2.boundingRect(self.painting.unpacked().view(np.uint8))
        text = str(self.value).rpartition(":")[2] if self.option == "take" else str(self.value)
        is_box = looks_like_a_box(text) and (self.option == "take" or not names_a_file(text))
        return cast(Box, Region.of_box(text).shape) if is_box else None

    def state(self) -> dict[str, Any]:
        """Describe the edit for the page."""
        place = ",".join(map(str, box)) if (box := self.box) else self.value
        if self.option == "take":
            text = f"Take {place} from frame {str(self.value).rpartition(':')[0]}"
        else:
            text = f"Remove the shape at {place}" if self.painting else f"Remove {place}"
        return {"number": self.number, "text": text, "box": box, "painted": bool(self.painting)}


def in_effect(edits: Sequence[Edit]) -> list[Edit]:
    """Return edits that `estimate` can apply in its own order, in which the later one still wins.

    It takes before it removes, so each box that is taken is cut out of the removals before it.
    """
    effective: list[Edit] = []
    for edit in edits:
        if edit.option == "take" and (taken := edit.box):
            effective = [part for each in effective for part in _without(each, taken)]
        effective.append(edit)
    return effective


def _without(edit: Edit, taken: Box) -> list[Edit]:
    """Return what is left of a removal outside a box that has been taken."""
    if edit.option == "take" or not (box := edit.box):
        return [edit]
    x0, y0, x1, y1 = taken[0], taken[1], taken[0] + taken[2], taken[1] + taken[3]
    if edit.painting:
        (mask := edit.painting.unpacked().copy())[y0:y1, x0:x1] = False
        return [replace(edit, painting=PackedMask(mask))] if mask.any() else []
    left, top, right, bottom = box[0], box[1], box[0] + box[2], box[1] + box[3]
    if x0 >= right or x1 <= left or y0 >= bottom or y1 <= top:
        return [edit]
    y0, y1 = max(y0, top), min(y1, bottom)
    around = (
        (left, top, right, y0),
        (left, y1, right, bottom),
        (left, y0, x0, y1),
        (x1, y0, right, y1),
    )
    return [
        replace(edit, value=f"{a},{b},{c - a},{d - b}") for a, b, c, d in around if a < c and b < d
    ]


def painting_of(edits: Sequence[Edit]) -> Mask | None:
    """Return all the paint that is in effect, as one mask."""
    masks = [edit.painting.unpacked() for edit in in_effect(edits) if edit.painting]
    return np.any(masks, axis=0) if masks else None


def as_options(edits: Sequence[Edit], painting: Mask | Path | None) -> dict[str, Any]:
    """Return the options `remove` and `take`. `painting` stands for all the painted edits."""
    values: dict[str, list[Any]] = {"remove": [] if painting is None else [painting], "take": []}
    for edit in in_effect(edits):
        if edit.value:
            values[edit.option].append(edit.value)
    return {option: each or None for option, each in values.items()}


def _painted(strokes: Any, size: Size) -> Array:
    """Draw strokes into a mask. Each has a `width`, and `points` of x and y, all in pixels."""
    mask, longest = np.zeros(size[::-1], np.uint8), max(size)
    try:
        lines = [(int(each["width"]), np.array(each["points"], np.int32)) for each in strokes]
    except (TypeError, ValueError, KeyError, OverflowError) as error:
        raise SettingError("the painting cannot be read") from error
    if sum(points.size for _, points in lines) > 2 * MOST_POINTS:
        raise SettingError("the painting is too long; remove it in parts")
    for width, points in lines:
        if points.shape[1:] != (2,) or not 0 < width <= min(longest, 2000):
            raise SettingError("the painting cannot be read")
        path = np.vstack([points, points[-1:]]).clip(-longest, 2 * longest)
        cv2.polylines(mask, [path], False, 255, width)
    if not mask.any():
        raise SettingError("nothing is painted within the picture")
    return mask
