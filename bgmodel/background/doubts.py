"""The places where the result may hold a ghost, and the warnings that say what to do."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Mask
from bgmodel.core.morphology import Regions, marked, share
from bgmodel.core.text import place_of
from bgmodel.removal import Mending
from bgmodel.removal.occlusion import Ghosts

DEALT_WITH = 0.1  # share of a place that has been mended, from which it is not in doubt


@dataclass(frozen=True)
class Doubt:
    """A box of the result, in its own pixels, that may not show the empty scene."""

    left: int
    top: int
    width: int
    height: int
    reason: str
    """`unconfirmed`, `joint`, `outline` or `stirring`."""


_CAUSES = {
    "unconfirmed": "the footage hardly shows the scene there, or shows two that fit equally well",
    "joint": "the camera saw only some of that place empty, so part of a ghost may stay",
    "outline": "something there moved away, but the place was hardly seen empty",
    "stirring": "something stirs there but never leaves",
}


def doubtful_places(ghosts: Ghosts, mending: Mending | None, mosaic: Mosaic) -> dict[str, Mask]:
    """Return an upright mask on the canvas for each reason, without what has been mended."""
    places = {}
    for reason, small in ghosts.doubtful.items():
        if small.any():
            places[reason] = (share(small, mosaic.clip.layout.size) > 0.5) & mosaic.shown
    if mending:
        for reason, mask in places.items():
            regions = Regions(marked(mask))
            places[reason] = (
                regions.mask(regions.totals(mending.replaced) < DEALT_WITH * regions.areas) > 0
            )
        if mending.kept is not None:
            places["stirring"] = mending.kept | places.get("stirring", False)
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


def _extent(mask: Mask, mosaic: Mosaic, state: str) -> str:
    place = "beyond the camera's usual view"
    for left, top, width, height in _boxes(mosaic.into_result(mask))[:1]:
        place = place_of((left, top, left + width, top + height), mosaic.result_size)
    portion = max(mask.sum() / mosaic.shown.sum(), 0.001)
    return f"{portion:.1%} of the picture {state}, most of it {place}"


def _boxes(mask: Mask) -> list[tuple[int, int, int, int]]:
    """Return the left, top, width and height of each connected part, the largest first."""
    parts = cv2.connectedComponentsWithStats(marked(mask))[2][1:]
    return [tuple(box) for box in parts[np.argsort(-parts[:, 4], kind="stable"), :4].tolist()]
