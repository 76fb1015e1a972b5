"""A sample of a live scene's recent frames, from which it is learnt again and again."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import cv2

from ..background.subspace import learn_directions, on_grid
from ..core.arrays import Array
from ..core.settings import Model
from ..core.threads import serial_blas
from ..frames import size_of
from ..geometry import View
from .comparison import planes_of
from .noise import SAMPLE, Observation, Thresholds

LONGEST_STRIDE = 10  # frames between those in the sample, once it is full
RELEARN = 0.2  # share of the sample that is new when the thresholds are learnt again
DIRECTIONS_EVERY = 2  # times the thresholds are learnt, for each time the directions are
LESSON_FRAMES = 7  # that pass while a full sample is learnt


@dataclass(frozen=True)
class Lesson:
    thresholds: Thresholds
    directions: Array | None  # None: as before


class Lessons:
    """Learns on a thread of its own, so that no frame has to wait."""

    def __init__(self, window: int, scale: int, model: Model) -> None:
        self._window, self._scale, self._model = window, scale, model
        self._observations: deque[Observation] = deque(maxlen=SAMPLE)
        self._pictures: deque[Array] = deque(maxlen=SAMPLE)
        self._learner = ThreadPoolExecutor(1)
        self._pending: Future[Lesson] | None = None
        self._frames = self._due = 0  # counted so far, and when the pending lesson is taken
        self._unsampled = self._unlearnt = self._started = 0

    def wants_frame(self) -> bool:
        """Count a frame. All are wanted at first, then fewer, so as to reach further back."""
        self._frames += 1
        self._unsampled += 1
        stride = min(self._frames // SAMPLE, self._window // SAMPLE, LONGEST_STRIDE)
        return self._unsampled >= stride

    def add(
        self, observation: Observation, picture: Array, scene: Array, earlier: Thresholds | None
    ) -> None:
        """Keep a frame, with its picture on the grid, and start a lesson if enough are new."""
        self._observations.append(observation)
        self._pictures.append(picture)
        self._unsampled, self._unlearnt = 0, self._unlearnt + 1
        if self._pending or self._unlearnt < RELEARN * len(self._observations):
            return
        self._unlearnt, self._started = 0, self._started + 1
        pictures = list(self._pictures) if self._started % DIRECTIONS_EVERY == 0 else None
        observations = list(self._observations)
        self._pending = self._learner.submit(self._learn, scene, observations, pictures, earlier)
        self._due = self._frames + round(LESSON_FRAMES * len(observations) / SAMPLE)

    def take(self, *, now: bool = False) -> Lesson | None:
        """A lesson is due on a set frame, not when it is ready, so that results are repeatable."""
        if self._pending is None or not (now or self._frames >= self._due):
            return None
        pending, self._pending = self._pending, None
        return pending.result()

    def move(self, view: View, scene: Array) -> None:
        """Beyond what they saw, the frames are taken to have shown the moved `scene`."""
        small = on_grid(scene)
        size = size_of(small)
        known = view.known(size)
        pictures = [cv2.copyTo(view.show(p, size), known, small.copy()) for p in self._pictures]
        self._pictures = deque(pictures, SAMPLE)
        moved = [each.carried(view.show, view.known) for each in self._observations]
        self._observations = deque(moved, SAMPLE)

    @serial_blas()
    def _learn(
        self,
        scene: Array,
        observations: list[Observation],
        pictures: list[Array] | None,
        earlier: Thresholds | None,
    ) -> Lesson:
        thresholds = Thresholds.learn(observations, planes_of(scene, self._scale), earlier)
        if pictures is None:
            return Lesson(thresholds, None)
        return Lesson(thresholds, learn_directions(on_grid(scene), pictures, self._model))
