"""The scene's model and thresholds, kept up to date from the past alone."""

from collections import deque
from dataclasses import replace

import cv2
import numpy as np

from ..arrays import Array
from ..background.subspace import OTHER_STATE, SceneModel, learn_directions, log_gain, on_grid
from ..camera import View
from ..settings import Model
from .comparison import Comparison, known_cells, planes_of
from .detector import Detection, Evidence, Rules, detect, detect_fixed
from .morphology import marked, square
from .noise import SAMPLE, Observation, Thresholds
from .tenure import Tenure

MEMORY = 50  # frames over which the visible scene is averaged
LONGEST_STRIDE = 10  # frames between those in the sample, once it is full
RELEARN = 0.2  # share of the sample that is new when the thresholds are learnt again
DIRECTIONS_EVERY = 2  # times the thresholds are learnt, for each time the directions are


class LiveScene:
    """A scene of the frames' size, in levels, and all that is remembered about it.

    A `view` says where a frame looks on it, and is None while the camera rests.
    """

    def __init__(
        self, picture: Array, window: int, rules: Rules, model: Model, *, trusted: bool
    ) -> None:
        """Only a `trusted` picture is known to be free of objects."""
        self._window, self._rules, self._settings = window, rules, model
        self._mean = picture.astype(np.float32)
        self._model = SceneModel.of(picture)
        self._tenure = Tenure(planes_of(picture).shape, window, trusted=trusted)
        self._thresholds: Thresholds | None = None
        self._previous: list[Evidence] = []
        self._observations: deque[Observation] = deque(maxlen=SAMPLE)
        self._pictures: deque[Array] = deque(maxlen=SAMPLE)
        self._frames = MEMORY if trusted else 0  # that the mean stands for
        self._age = self._unsampled = self._unlearnt = self._lessons = 0

    def is_relit(self, expected: Array) -> bool:
        """Whether a frame with this background is in another state of the lamps than the scene."""
        return abs(log_gain(expected[::8, ::8], self._model.picture[::8, ::8])) > OTHER_STATE

    def apply(self, frame: Array, view: View | None) -> Detection:
        """Judge the frame by the past, and then learn from it."""
        comparison = Comparison.of(frame, self._model.expected(frame, view))
        detection = self._detect(comparison, view)
        changed = detection.changed
        joins, rests = self._tenure.update(comparison, changed, view)
        self._average(comparison, changed, joins, view)
        self._sample(comparison, rests, view)
        return detection

    def move(self, view: View, frame: Array) -> None:
        """Take the frame's point of view. What has never been seen is filled in from the frame."""
        sharp = view.show(self._mean, None, cv2.INTER_CUBIC)
        cv2.copyTo(frame.astype(np.float32), 1 - view.known(), sharp)
        self._mean = sharp
        self._model = SceneModel.of(self._picture())
        self._pictures.clear()
        self._tenure.move(view)
        self._observations = deque(
            (o.carried(view.show, view.known) for o in self._observations), SAMPLE
        )
        if self._thresholds:
            self._thresholds = self._thresholds.carried(view)

    def _detect(self, comparison: Comparison, view: View | None) -> Detection:
        known = known_cells(view, comparison.size)
        if self._rules.threshold is not None:
            return detect_fixed(comparison, known, self._rules)
        thresholds = self._thresholds or Thresholds.learn(
            [Observation.of(comparison)], comparison.expected_planes
        )
        evidence = Evidence.of(comparison, thresholds.at(comparison.size, view), known)
        detection = detect(evidence, self._previous, self._rules)
        self._previous = [evidence]
        return detection

    def _average(
        self, comparison: Comparison, changed: Array, joins: Array, view: View | None
    ) -> None:
        """Blend in the frame, with the model's own picture in place of its objects."""
        frame, emptied = comparison.frame, comparison.frame.copy()
        covered = comparison.enlarged(cv2.dilate(changed, square(3)), frame)
        cv2.copyTo(comparison.expected, covered, emptied)
        self._frames += 1
        share = 1 / min(self._frames, MEMORY, self._window)
        if view is None:
            cv2.accumulateWeighted(emptied, self._mean, share)
        else:
            steady = view.steady(emptied, None, cv2.INTER_CUBIC)
            cv2.accumulateWeighted(steady, self._mean, share, view.covered())
        if joins.any():
            change = np.subtract(frame, comparison.expected, dtype=np.float32)
            where = comparison.enlarged(cv2.dilate(joins.view(np.uint8), square(3)), frame)
            cv2.accumulate(view.steady(change) if view else change, self._mean, where)
        self._model = replace(self._model, picture=self._picture())

    def _picture(self) -> Array:
        if self._model.picture.dtype == np.uint8:
            return cv2.convertScaleAbs(np.maximum(self._mean, 0))
        return self._mean.copy()

    def _sample(self, comparison: Comparison, rests: Array, view: View | None) -> None:
        """Keep every frame at first, and then fewer, so that the sample reaches further back."""
        self._age += 1
        self._unsampled += 1
        stride = min(self._age // SAMPLE, self._window // SAMPLE, LONGEST_STRIDE)
        if self._unsampled < stride or self._frames == 1:  # that frame is the scene
            return
        observation, picture = Observation.of(comparison), on_grid(comparison.frame)
        if view:
            observation = observation.carried(view.steady, view.covered)
            picture = view.steady(picture, picture.shape[1::-1])
        resting = cv2.resize(cv2.dilate(marked(rests), square(5)), observation.size) > 0
        self._observations.append(observation.hiding(resting))
        self._pictures.append(picture)
        self._unsampled = 0
        self._learn()

    def _learn(self) -> None:
        """Learn anew as the sample changes. The two lessons fall on different frames."""
        scene, sample = self._model.picture, self._observations
        self._unlearnt += 1
        if self._unlearnt >= RELEARN * len(sample):
            self._unlearnt, self._lessons = 0, self._lessons + 1
            if self._rules.threshold is None:
                self._thresholds = Thresholds.learn(sample, planes_of(scene), self._thresholds)
        elif self._unlearnt == 1 and self._lessons % DIRECTIONS_EVERY == 0:
            directions = learn_directions(on_grid(scene), self._pictures, self._settings)
            self._model = SceneModel.of(scene, directions)
