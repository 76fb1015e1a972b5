"""Find the places that the page points out: what was removed unasked, and what is in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from bgmodel.background.pipeline import Scene
from bgmodel.background.result import Background
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import PackedMask, size_of
from bgmodel.core.morphology import byte_mask, covered_share, parts
from bgmodel.core.options import Box

OUTLINE_ERROR = 1.5  # pixels, by which a drawn outline may be off
MOST_PLACES = 30  # of each kind


@dataclass(frozen=True, eq=False)
class Place:
    """A place is one connected region of the result."""

    mask: PackedMask
    box: Box
    outline: list[list[int]]  # x and y of a polygon's corners
    reason: str  # a doubt's, or 'removed'
    frame: int | None = None  # for a removed place: the frame that shows it as it was

    @classmethod
    def of(cls, mask: Mask, reason: str, frame: int | None = None) -> "Place":
        outlines, _ = cv2.findContours(byte_mask(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        corners = cv2.approxPolyDP(outlines[0], OUTLINE_ERROR, True)[:, 0].tolist()
        return cls(PackedMask(mask), cv2.boundingRect(byte_mask(mask)), corners, reason, frame)

    def state(self) -> dict[str, Any]:
        return {"box": self.box, "outline": self.outline, "reason": self.reason}


def doubts_of(background: Background) -> Iterator[Place]:
    """Yield the doubtful places of a background, each with its reason."""
    reasons = {(d.left, d.top, d.width, d.height): d.reason for d in background.doubts}
    for _, mask in zip(range(MOST_PLACES), _parts(background.doubtful), strict=False):
        yield Place.of(mask, reasons.get(cv2.boundingRect(byte_mask(mask)), "stirring"))


def removed_from(scene: Scene) -> Iterator[Place]:
    """Yield what the default has removed, each with the classified frame that is most like it."""
    ghosts = scene.draft.ghosts
    if not (scene.repair and ghosts and (comparison := ghosts.comparison)):
        return
    sure = covered_share(ghosts.sure, size_of(scene.repair.repaired)) > 0.5
    masks = (mask for mask in _parts(scene.repair.replaced) if sure[mask].any())
    for _, mask in zip(range(MOST_PLACES), masks, strict=False):
        rows, columns = np.nonzero(covered_share(mask, size_of(comparison.picture)) > 0)
        box = comparison.distances[
            :, rows.min() : rows.max() + 1, columns.min() : columns.max() + 1
        ]
        number = comparison.classified.numbers[box.mean(axis=(1, 2)).argmin()]
        yield Place.of(mask, "removed", scene.mosaic.clip.samples[number].index)


def _parts(mask: Mask | None) -> Iterator[Mask]:
    return iter(()) if mask is None else parts(mask)
