"""Warn where the masks may have missed objects, and say what to try."""

import cv2
import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Mask, Size
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import byte_mask, square
from bgmodel.core.text import counted, place_of

from .job import Job
from .model import Comparison
from .segmenter import Segmentation

TILES_PER_SIDE = 8  # on each side of the picture
STRONG_LEVELS = 35  # tuned; levels beyond anything that the background has nearby
# tuned; share of a tile's cells that must be strong changes, and left unmarked
TELLING_SHARE = 0.02
PERSISTENT_SHARE = 0.5  # tuned; share of the frames of a stretch in which they must be so
# tuned; frames that are weighed together, and the fewest at the end
STRETCH_FRAMES, SHORTEST_STRETCH = 100, 20
MOST_RESTARTS = 3  # tuned; of a live scene within two stretches, which no edit explains


def rejected_tiles(comparison: Comparison, found: Segmentation, job: Job) -> Mask:
    """Return a square mask of the tiles that differ strongly, but were taken for the scene."""
    if job.threshold is not None:
        return np.zeros((TILES_PER_SIDE, TILES_PER_SIDE), bool)
    (low, high), luma = comparison.expected.bounds, comparison.planes[0]
    excess = np.maximum(luma - high, low - luma)
    if excess.max() <= STRONG_LEVELS:
        return np.zeros((TILES_PER_SIDE, TILES_PER_SIDE), bool)
    found_cells = cv2.max(found.changed, cv2.resize(found.mask, comparison.size))
    rejected = byte_mask((excess > STRONG_LEVELS) & (cv2.dilate(found_cells, square(7)) == 0))
    if job.roi:
        rejected &= cv2.resize(job.roi.mask(size_of(found.mask)), comparison.size)
    return (
        cv2.resize(rejected, (TILES_PER_SIDE, TILES_PER_SIDE), interpolation=cv2.INTER_AREA)
        > 255 * TELLING_SHARE
    )


class MissedDetectionCheck:
    """This watches one run, frame by frame. Each kind of warning is given once."""

    def __init__(self, job: Job, size: Size) -> None:
        self._job, self._size = job, size
        self._rejections = np.zeros((TILES_PER_SIDE, TILES_PER_SIDE), int)
        self._frames = self._weighed = self._lost = 0
        self._restarts: list[int] = []
        self._is_watching = job.sensitivity >= 0.5  # below that, the user has asked for less

    def add(self, rejected: Mask | None) -> None:
        """Count a frame's `rejected_tiles`, which are None if it was not found in the scene."""
        self._frames += 1
        if rejected is None:
            self._lost += 1
            return
        self._rejections += rejected
        self._weighed += 1
        if self._weighed == STRETCH_FRAMES:
            self._weigh()

    def restarted(self) -> None:
        """Note that a live run has given up its scene, and has taken a frame for the new one."""
        recent = [frame for frame in self._restarts if frame > self._frames - 2 * STRETCH_FRAMES]
        self._restarts = [*recent, self._frames]
        if len(self._restarts) >= MOST_RESTARTS:
            monitor.warn(
                "most of the picture keeps changing, so the scene is learnt anew each time and "
                "objects are missed; if the camera is fixed, use --no-align, or give --background"
            )

    def finish(self) -> None:
        """Give the warnings that are due at the end of the run."""
        if self._weighed >= SHORTEST_STRETCH:
            self._weigh()
        if self._lost:
            monitor.warn(
                f"{counted(self._lost, 'frame')} could not be found in the scene, and got an "
                "empty mask. If the camera travels or the video has cuts, use --window"
            )

    def _weigh(self) -> None:
        """Warn if some tiles were rejected in most frames of the last stretch."""
        blind = self._rejections > PERSISTENT_SHARE * self._weighed
        self._rejections[:], self._weighed = 0, 0
        if not (self._is_watching and blind.any()):
            return
        self._is_watching = False
        left, top, width, height = cv2.boundingRect(blind.view(np.uint8))
        corners = (
            np.array([left, top, left + width, top + height]) * (2 * self._size) // TILES_PER_SIDE
        )
        place = place_of(corners.tolist(), self._size)
        higher = "--sensitivity 0.8, or else " if self._job.sensitivity < 0.8 else ""
        monitor.warn(
            f"strong changes {place} keep being taken for part of the scene, such as "
            "leaves, water or "
            f"light. If they are objects, try {higher}--threshold"
        )
