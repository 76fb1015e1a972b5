"""Find the places where the result may hold a ghost, and warn about them.

A ghost is what is left in a background of an object that is not part of the scene.
"""

import re
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Mask
from bgmodel.core.morphology import Regions, byte_mask, covered_share
from bgmodel.core.text import place_of
from bgmodel.removal import Repair
from bgmodel.removal.occlusion import Ghosts

# tuned; share of a place that has been repaired, from which it is not in doubt
REPAIRED_SHARE = 0.1


@dataclass(frozen=True)
class Doubt:
    """A doubt is a box of the result, in its own pixels, that may not show the empty scene."""

    left: int
    top: int
    width: int
    height: int
    reason: str
    """The reason is `unconfirmed`, `joint`, `outline` or `stirring`."""


_CAUSES = {
    "unconfirmed": "few frames agree on what is there, or two versions are equally likely",
    "joint": "the camera saw only some of that place empty, so part of a ghost may stay",
    "outline": "something there moved away, but the place was hardly seen empty",
    "stirring": "something moves slightly there but never leaves",
}


def doubtful_places(ghosts: Ghosts, repair: Repair | None, mosaic: Mosaic) -> dict[str, Mask]:
    """Return an upright mask on the canvas for each reason, without what has been repaired."""
    places = {}
    for reason, small in ghosts.doubtful.items():
        if small.any():
            places[reason] = (covered_share(small, mosaic.clip.layout.size) > 0.5) & mosaic.shown
    if repair:
        for reason, mask in places.items():
            regions = Regions(byte_mask(mask))
            places[reason] = (
                regions.mask(regions.totals(repair.replaced) < REPAIRED_SHARE * regions.areas) > 0
            )
        if repair.kept is not None:
            places["stirring"] = repair.kept | places.get("stirring", False)
    return {reason: mask for reason, mask in places.items() if mask.any()}


def report(places: dict[str, Mask], mosaic: Mosaic, *, real_only: bool) -> tuple[Doubt, ...]:
    """Warn once for each reason, and return the boxes of the places."""
    remedy = "leave out --real-only" if real_only else "add --remove doubts"
    doubts: list[Doubt] = []
    for reason, mask in places.items():
        monitor.warn(
            f"{_extent(mask, mosaic, 'is doubtful')}: {_CAUSES[reason]}. "
            f"If it is not part of the scene, {remedy}"
        )
        doubts += (Doubt(*box, reason) for box in _boxes(mosaic.into_result(mask)))
    return tuple(doubts)


def report_fill(filled: Mask, mosaic: Mosaic, *, fill: bool) -> None:
    """Warn of pixels that the user did not ask to have removed, and that no frame shows."""
    state = "is invented" if fill else "is left transparent"
    monitor.warn(
        f"{_extent(filled, mosaic, state)}: something there never leaves, so no frame shows the "
        "scene behind it. To keep it in the picture, use --real-only"
    )


def without_advice(warning: str) -> str:
    """Drop the last sentence of either warning above, for a command that lacks its flags."""
    return re.sub(r"\. [^.]*--(remove doubts|real-only)$", "", warning)


def _extent(mask: Mask, mosaic: Mosaic, state: str) -> str:
    """Say how much of the picture a mask covers, and where most of it lies."""
    place = "beyond the camera's reference view"
    for left, top, width, height in _boxes(mosaic.into_result(mask))[:1]:
        place = place_of((left, top, left + width, top + height), mosaic.result_size)
    portion = max(mask.sum() / mosaic.shown.sum(), 0.001)
    return f"{portion:.1%} of the picture {state}, most of it {place}"


def _boxes(mask: Mask) -> list[tuple[int, int, int, int]]:
    """Return the left, top, width and height of each connected part, the largest first."""
    parts = cv2.connectedComponentsWithStats(byte_mask(mask))[2][1:]
    return [tuple(box) for box in parts[np.argsort(-parts[:, 4], kind="stable"), :4].tolist()]
