"""What the user has pointed at, and the options of `estimate` that say the same."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, Size
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import PackedMask
from bgmodel.io.sources import Region
from bgmodel.removal import is_a_name

MOST_POINTS = 20_000  # of one painting
MOST_EDITS = 200
_numbers = count(1)


@dataclass(frozen=True, eq=False)
class Edit:
    option: str  # remove or take
    value: str | None  # as the command line has it; None for a painting
    painting: PackedMask | None = None
    number: int = field(default_factory=lambda: next(_numbers))

    @classmethod
    def given_in(cls, options: Mapping[str, Any]) -> Iterator[Self]:
        """Those of the command line that opened the page."""
        return (
            cls(name, value) for name in ("remove", "take") for value in options.get(name) or ()
        )

    @classmethod
    def asked_for(cls, request: Mapping[str, Any], size: Size) -> Self:
        """From the page: a `name`, a `box` or `strokes`, and to take, a `frame`."""
        if (name := request.get("name")) is not None:
            if not (isinstance(name, str) and is_a_name(name)):
                raise SettingError("that is not the name of a kind of thing; try person or car")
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

    def state(self) -> dict[str, Any]:
        if self.option == "take":
            frame, _, box = str(self.value).rpartition(":")
            text = f"Take {box} from frame {frame}"
        else:
            text = f"Remove {self.value or 'a painted place'}"
        return {"number": self.number, "text": text, "painted": self.painting is not None}


def painting_of(edits: Sequence[Edit]) -> Mask | None:
    """All that has been painted, as one mask."""
    masks = [edit.painting.unpacked() for edit in edits if edit.painting]
    return np.any(masks, axis=0) if masks else None


def as_options(edits: Sequence[Edit], painting: Mask | Path | None) -> dict[str, Any]:
    """`painting` stands for all the painted ones."""
    values: dict[str, list[Any]] = {"remove": [] if painting is None else [painting], "take": []}
    for edit in edits:
        if edit.value:
            values[edit.option].append(edit.value)
    return {option: each or None for option, each in values.items()}


def _painted(strokes: Any, size: Size) -> Array:
    """Each stroke is a `width`, and `points` of x and y, all in pixels."""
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
