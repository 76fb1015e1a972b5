"""Keep a sample of a live scene's recent frames, from which it is learnt again and again."""

from collections import deque
from dataclasses import dataclass
from functools import partial

import cv2

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Floats, Picture
from bgmodel.core.frames import size_of
from bgmodel.core.settings import Model
from bgmodel.core.threads import PicklableFuture
from bgmodel.foreground.model import SAMPLE_FRAMES, BlockResidual, ResidualStatistics
from bgmodel.foreground.scene import learn_directions, on_grid

LONGEST_STRIDE = 10  # frames between those in the sample, once it is full
RELEARN_SHARE = 0.2  # tuned; share of the sample that is new when the statistics are taken again
DIRECTIONS_EVERY = 2  # tuned; times that happens, for each time the directions are learnt
DELAY_FRAMES = 7  # frames that pass while a full sample is learnt


@dataclass(frozen=True)
class Refit:
    """A refit holds what has been learnt anew from the sample."""

    statistics: ResidualStatistics
    directions: Floats | None  # None: as before


class SampleBuffer:
    """The buffer learns on a thread of its own, so that no frame has to wait."""

    def __init__(self, window: int, model: Model) -> None:
        self._window, self._model = window, model
        self._residuals: deque[BlockResidual] = deque(maxlen=SAMPLE_FRAMES)
        self._pictures: deque[Picture] = deque(maxlen=SAMPLE_FRAMES)
        self._pending: PicklableFuture[Refit] | None = None
        self._frames = self._due = 0  # counted so far, and when the pending refit is taken
        self._unsampled = self._unlearnt = self._started = 0

    def wants_frame(self) -> bool:
        """Count a frame, and return whether to keep it. Fewer are kept as time goes on."""
        self._frames += 1
        self._unsampled += 1
        stride = min(self._frames // SAMPLE_FRAMES, self._window // SAMPLE_FRAMES, LONGEST_STRIDE)
        return self._unsampled >= stride

    def add(self, residual: BlockResidual, picture: Picture, scene: Picture) -> None:
        """Keep a frame, with its picture on the grid, and start a refit if enough are new."""
        self._residuals.append(residual)
        self._pictures.append(picture)
        self._unsampled, self._unlearnt = 0, self._unlearnt + 1
        if self._pending or self._unlearnt < RELEARN_SHARE * len(self._residuals):
            return
        self._unlearnt, self._started = 0, self._started + 1
        pictures = list(self._pictures) if self._started % DIRECTIONS_EVERY == 0 else None
        self._pending = PicklableFuture(
            partial(_learn, scene, list(self._residuals), pictures, self._model)
        )
        self._due = self._frames + round(DELAY_FRAMES * len(self._residuals) / SAMPLE_FRAMES)

    def take(self, *, now: bool = False) -> Refit | None:
        """Return the refit if it is due.

        That depends on the frame count, so that results are repeatable.
        """
        if self._pending is None or not (now or self._frames >= self._due):
            return None
        pending, self._pending = self._pending, None
        return pending.result()

    def move(self, view: View, scene: Picture) -> None:
        """Warp the sample to a new view. Beyond what they saw, its frames are given the `scene`."""
        small = on_grid(scene)
        size = size_of(small)
        known = view.known(size)
        pictures = [
            cv2.copyTo(view.warp_to_frame(p, size), known, small.copy()) for p in self._pictures
        ]
        self._pictures = deque(pictures, SAMPLE_FRAMES)
        moved = [each.carried(view.warp_to_frame, view.known) for each in self._residuals]
        self._residuals = deque(moved, SAMPLE_FRAMES)


def _learn(
    scene: Picture, residuals: list[BlockResidual], pictures: list[Picture] | None, model: Model
) -> Refit:
    statistics = ResidualStatistics.of(residuals)
    if pictures is None:
        return Refit(statistics, None)
    return Refit(statistics, learn_directions(on_grid(scene), pictures, model))
