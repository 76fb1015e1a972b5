"""The places where the result may hold a ghost, and the warnings that say what to type."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core.arrays import Array, Mask
from bgmodel.core.text import place_of

from .local import Suspicion

MOST_FLAGS = 8  # in one warning
DEALT_WITH = 0.1  # share of a place that the user has mended, from which it is not in doubt


@dataclass(frozen=True)
class Doubt:
    """A box of the result, in its own pixels, that may not show the empty scene."""

    left: int
    top: int
    width: int
    height: int
    reason: str
    """`unconfirmed`, `joint`, `outline` or `stirring`."""


_WARNINGS = {
    "unconfirmed": (
        "{share} of the picture is doubtful, most of it {place}: the footage hardly shows the "
        "scene there, or shows two that fit equally well. If you see a ghost, {remedy}"
    ),
    "joint": (
        "part of a ghost may stay {place}: it is in doubt, since the camera saw only some of that "
        "place empty. If you see it, {remedy}"
    ),
    "outline": (
        "a ghost may stay {place}: it is in doubt, since something there moved away, but the "
        "place was hardly seen empty. If you see it, {remedy}"
    ),
    "stirring": (
        "{share} of the picture is doubtful, most of it {place}: something stirs there but "
        "never leaves. If it is not part of the scene, {remedy}"
    ),
}


def report(
    suspicions: Iterable[Suspicion], mosaic: Mosaic, mended: Mask | None
) -> tuple[tuple[Doubt, ...], list[str]]:
    """The doubts, and a warning for each reason. `mended` is an upright mask on the canvas."""
    layout = mosaic.clip.layout
    doubts: list[Doubt] = []
    warnings = []
    for suspicion in suspicions:
        masks = [_enlarged(layout.orientation.upright(c), layout.size) for c in suspicion.places]
        masks = [mask for mask in masks if mended is None or mended[mask].mean() < DEALT_WITH]
        if masks:
            own = list(_doubts([mosaic.into_result(mask) for mask in masks], suspicion.reason))
            share = sum(mask.mean() for mask in masks)
            warnings.append(_warning(suspicion.reason, own, share, mosaic.result_size))
            doubts += own
    return tuple(doubts), warnings


def _enlarged(cells: Mask, size: tuple[int, int]) -> Mask:
    return cv2.resize(cells.view(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT) > 0


def _doubts(masks: list[Array], reason: str) -> Iterator[Doubt]:
    for mask in masks:
        left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
        if width:
            yield Doubt(left, top, width, height, reason)


def _warning(reason: str, doubts: list[Doubt], share: float, size: tuple[int, int]) -> str:
    place, remedy = "beyond the camera's usual view", "remove it by name, as with --remove person"
    if doubts:
        flags = (f"--remove {d.left},{d.top},{d.width},{d.height}" for d in doubts[:MOST_FLAGS])
        first = doubts[0]
        box = first.left, first.top, first.left + first.width, first.top + first.height
        place, remedy = place_of(box, size), f"add {' '.join(flags)}"
    return _WARNINGS[reason].format(share=f"{max(share, 0.01):.0%}", place=place, remedy=remedy)
