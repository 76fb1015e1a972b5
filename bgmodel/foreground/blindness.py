"""Telling the user where the masks may be blind, and what to try."""

import cv2
import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Mask, Size
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import marked, square
from bgmodel.core.text import counted, place_of

from .job import Job
from .model import Comparison
from .segmenter import Segmentation

TILES = 8  # on each side of the picture
STRONG = 35  # levels beyond anything that the background has nearby
TELLING = 0.02  # share of a tile's cells that must be strong changes, and left unmarked
PERSISTENT = 0.5  # share of the frames of a stretch in which they must be so
STRETCH, SHORTEST = 100, 20  # frames that are weighed together, and the fewest at the end
RESTARTS = 3  # of a live scene within two stretches, which no edit explains


def rejected_tiles(comparison: Comparison, found: Segmentation, job: Job) -> Mask:
    """(TILES, TILES) bool: where the frame differs strongly, and that was taken for the scene."""
    if job.threshold is not None:
        return np.zeros((TILES, TILES), bool)
    (low, high), luma = comparison.expected.bounds, comparison.planes[0]
    excess = np.maximum(luma - high, low - luma)
    if excess.max() <= STRONG:
        return np.zeros((TILES, TILES), bool)
    found_cells = cv2.max(found.changed, cv2.resize(found.mask, comparison.size))
    rejected = marked((excess > STRONG) & (cv2.dilate(found_cells, square(7)) == 0))
    if job.roi:
        rejected &= cv2.resize(job.roi.mask(size_of(found.mask)), comparison.size)
    return cv2.resize(rejected, (TILES, TILES), interpolation=cv2.INTER_AREA) > 255 * TELLING


class Blindness:
    """Watches one run, frame by frame. Each kind of warning is given once."""

    def __init__(self, job: Job, size: Size) -> None:
        self._job, self._size = job, size
        self._rejections = np.zeros((TILES, TILES), int)
        self._frames = self._weighed = self._lost = 0
        self._restarts: list[int] = []
        self._is_watching = job.sensitivity >= 0.5  # below that, the user has asked for less

    def add(self, rejected: Mask | None) -> None:
        """A frame's `rejected_tiles`, or None if it could not be found in the scene."""
        self._frames += 1
        if rejected is None:
            self._lost += 1
            return
        self._rejections += rejected
        self._weighed += 1
        if self._weighed == STRETCH:
            self._weigh()

    def restarted(self) -> None:
        """A live run has given up its scene, and has taken the frame for a new one."""
        recent = [frame for frame in self._restarts if frame > self._frames - 2 * STRETCH]
        self._restarts = [*recent, self._frames]
        if len(self._restarts) >= RESTARTS:
            monitor.warn(
                "most of the picture keeps changing, so the scene is learnt anew each time and "
                "objects are missed; if the camera is fixed, use --no-align, or give --background"
            )

    def finish(self) -> None:
        if self._weighed >= SHORTEST:
            self._weigh()
        if self._lost:
            monitor.warn(
                f"{counted(self._lost, 'frame')} could not be found in the scene, and got an "
                "empty mask. Use --window for a camera that travels, or across a cut"
            )

    def _weigh(self) -> None:
        blind = self._rejections > PERSISTENT * self._weighed
        self._rejections[:], self._weighed = 0, 0
        if not (self._is_watching and blind.any()):
            return
        self._is_watching = False
        left, top, width, height = cv2.boundingRect(blind.view(np.uint8))
        corners = np.array([left, top, left + width, top + height]) * (2 * self._size) // TILES
        place = place_of(corners.tolist(), self._size)
        higher = "--sensitivity 0.8, or else " if self._job.sensitivity < 0.8 else ""
        monitor.warn(
            f"strong changes {place} keep being taken for the scene's own, as of leaves, water or "
            f"light. If they are objects, try {higher}--threshold"
        )
