"""The region of interest: boxes and pictures, outside of which the masks stay empty."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Number
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core.arrays import Array, Size
from ..core.monitor import Monitor
from ..core.options import Box
from ..sources import PathLike, Region, looks_like_a_box, names_a_file, open_mask
from .morphology import marked

RoiLike = PathLike | Array | Box | Sequence[PathLike | Array | Box]
"""A box, a picture as a file or an array, or a list of those, which add up."""


@dataclass(frozen=True, eq=False)
class Roi:
    regions: tuple[Region, ...]
    _masks: dict[Size, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, given: RoiLike | None, monitor: Monitor) -> Self | None:
        regions = tuple(map(_region, _items(given)))
        if regions and not any(np.any(region.shape) for region in regions):
            monitor.warn(
                "the roi is black all over, so all masks are empty; paint it white where to look"
            )
        return cls(regions) if regions else None

    def mask(self, size: Size) -> Array:
        """(H, W) uint8: 255 inside. Frames of a size that a region does not fit are refused."""
        if size not in self._masks:
            self._masks[size] = marked(np.any([each.mask(size) for each in self.regions], axis=0))
        return self._masks[size]


def _items(given: Any) -> Sequence[Any]:
    """Four numbers are one box, and nested lists may be one picture."""
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        return [given]
    is_one = any(
        isinstance(each, Number) or (isinstance(each, list) and len(each) != 4) for each in given
    )
    return [given] if is_one else given


def _region(item: Any) -> Region:
    if isinstance(item, str) and not names_a_file(item) and looks_like_a_box(item):
        return Region.of_box(item)
    if isinstance(item, str | os.PathLike):
        return Region("the roi", _inside(item), Path(item))
    return Region.of_box(item) if np.ndim(item) < 2 else Region("the roi", _inside(item))


def _inside(picture: PathLike | Array) -> Array:
    return open_mask(picture, "the roi", black_paint_excludes=True)
