"""Hold the region of interest: boxes and pictures, outside of which the masks stay empty."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any, Self

import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, ByteMask, Picture, Size
from bgmodel.core.morphology import byte_mask
from bgmodel.core.options import Box
from bgmodel.io.sources import PathLike, Region, looks_like_a_box, names_a_file

RoiLike = PathLike | Array | Box | Sequence[PathLike | Array | Box]
"""A region is a box, a picture as a file or an array, or a list of those, which add up."""


@dataclass(frozen=True, eq=False)
class Roi:
    """The region of interest is the union of some regions."""

    regions: tuple[Region, ...]
    _fitted: list[Region] = field(default_factory=list)
    _masks: dict[Size, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, given: RoiLike | None) -> Self | None:
        """Read what the caller gave, or return None if that is nothing."""
        regions = tuple(map(_region, _items(given)))
        if regions and not any(np.any(region.shape) for region in regions):
            monitor.warn(
                "the roi is black all over, so all masks are empty; paint it white where to look"
            )
        return cls(regions) if regions else None

    def check(self, size: Size) -> None:
        """Refuse a region that does not fit frames of this size."""
        for region in self.regions:
            region.check(size)

    def fit_to(self, scene: Picture, view: View | None) -> None:
        """Tell any paint from the photo beneath it, by a picture of the scene."""
        self._fitted[:] = [
            region.on(scene, view.warp_to_frame if view else None) for region in self.regions
        ]
        self._masks.clear()

    def mask(self, size: Size) -> ByteMask:
        """Return (H, W) uint8 with 255 inside."""
        if size not in self._masks:
            masks = [each.mask(size) for each in self._fitted or self.regions]
            self._masks[size] = byte_mask(np.any(masks, axis=0))
        return self._masks[size]


def _items(given: Any) -> Sequence[Any]:
    """Return the caller's regions as a list.

    Four numbers are one box, and nested lists may be one picture.
    """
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
    if isinstance(item, str | os.PathLike) or np.ndim(item) >= 2:
        return Region.of_picture(item, "the roi", black_hides=True)
    return Region.of_box(item)
