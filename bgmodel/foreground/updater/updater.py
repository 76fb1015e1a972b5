"""The scene's model and thresholds, kept up to date from the past alone."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..background.subspace import (
    OTHER_STATE,
    SceneModel,
    cells_of,
    log_gain,
    on_grid,
    unless_slight,
)
from ..core.arrays import Array
from ..core.settings import Model
from ..frames import grey
from ..geometry import View
from .comparison import Comparison, cell_side, known_cells, planes_of
from .detector import Detection, Evidence, Rules, detect, detect_fixed
from .lessons import Lesson, Lessons
from .morphology import clusters, marked, square
from .noise import Observation, Thresholds
from .tenure import Tenure

MOST_CELLS = 140_000  # fewer than offline, to keep up with HD video
BLEND_EVERY = 4  # frames, once the scene has been averaged over its whole memory
OCCLUDED = 20  # levels at which a difference is cut off when two views are compared
MEMORY = 50  # frames over which the visible scene is averaged


@dataclass(frozen=True)
class _Fitted:
    """The latest frame to which a model was fitted."""

    model: SceneModel
    cells: Array
    comparison: Comparison


class LiveScene:
    """A scene of the frames' size, in levels, and all that is remembered about it.

    A `view` says where a frame looks on it, and is None while the camera rests.
    """

    def __init__(
        self, picture: Array, window: int, rules: Rules, model: Model, *, trusted: bool
    ) -> None:
        """Only a `trusted` picture is known to be free of objects."""
        self._window, self._rules = window, rules
        self._mean = picture.astype(np.float32)
        self._model = SceneModel.of(picture)
        self._scale = cell_side(picture, MOST_CELLS)
        self._fitted: _Fitted | None = None
        self._tenure = Tenure(planes_of(picture, self._scale).shape, window, trusted=trusted)
        self._thresholds: Thresholds | None = None
        self._previous: list[Evidence] = []
        self._lessons = Lessons(window, self._scale, model)
        self._frames = MEMORY if trusted else 0  # that the mean stands for
        self._relit = False

    def apply(self, frame: Array, view: View | None) -> Detection:
        """Judge the frame by the past, and then learn from it."""
        self._adopt(self._lessons.take())
        comparison = self._compare(frame, view)
        detection = self._detect(comparison, view)
        changed = detection.changed
        self._notice_lamps(comparison.expected)
        self._frames += 1
        every = BLEND_EVERY if min(self._frames, self._window) > MEMORY else 1
        due = self._frames % every == 0
        joins, rests = self._tenure.update(comparison, changed, unless_slight(view), admit=due)
        if due:
            self._blend(comparison, changed, every, view)
            self._admit(comparison, joins, view)
            self._model = replace(self._model, picture=self._picture())
        if self._lessons.wants_frame() and self._frames > 1:  # the first frame is the scene
            self._sample(comparison, rests, unless_slight(view))
        return detection

    def fits_better_at_rest(self, frame: Array, view: View) -> bool:
        """Whether the view is wrong, as when a tracker has been dragged along by a lorry."""
        seen, scene = (grey(on_grid(picture)) for picture in (frame, self._model.picture))
        at_rest, moved = (
            np.minimum(cv2.absdiff(seen, picture), OCCLUDED).mean()
            for picture in (scene, view.show(scene, scene.shape[::-1]))
        )
        return bool(at_rest < moved)

    def move(self, view: View, frame: Array) -> None:
        """Take the frame's point of view. What has never been seen is filled in from the frame."""
        self._adopt(self._lessons.take(now=True))
        sharp = view.show(self._mean, None, cv2.INTER_CUBIC)
        cv2.copyTo(frame.astype(np.float32), 1 - view.known(), sharp)
        self._mean = sharp
        self._model = self._model.carried(view, self._picture())
        self._tenure.move(view)
        self._lessons.move(view, self._model.picture)
        if self._thresholds:
            self._thresholds = self._thresholds.carried(view)

    def _compare(self, frame: Array, view: View | None) -> Comparison:
        """With the latest fit, unless the model, the light or the view has changed since."""
        model, last, cells = self._model, self._fitted, cells_of(frame)
        holds = last and last.model is model and not unless_slight(view)
        if last and holds and not model.tells_apart(cells, last.cells):
            earlier = last.comparison
            return Comparison.of(frame, earlier.expected, self._scale, earlier.expected_planes)
        comparison = Comparison.of(frame, model.expected(frame, view), self._scale)
        self._fitted = _Fitted(model, cells, comparison)
        return comparison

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

    def _notice_lamps(self, expected: Array) -> None:
        """When the lamps are switched, what differs from then on is most likely their doing."""
        relit = abs(log_gain(expected[::8, ::8], self._model.picture[::8, ::8])) > OTHER_STATE
        if relit and not self._relit:
            self._tenure.doubt()
        self._relit = relit

    def _blend(
        self, comparison: Comparison, changed: Array, weight: int, view: View | None
    ) -> None:
        """Average the frame in, with the model's own picture in place of its objects."""
        emptied = comparison.frame.copy()
        covered = comparison.enlarged(cv2.dilate(changed, square(3)), emptied)
        cv2.copyTo(comparison.expected, covered, emptied)
        share = weight / min(self._frames, MEMORY, self._window)
        if view is None:
            cv2.accumulateWeighted(emptied, self._mean, share)
        else:
            steady = view.steady(emptied, None, cv2.INTER_CUBIC)
            cv2.accumulateWeighted(steady, self._mean, share, view.covered())

    def _admit(self, comparison: Comparison, joins: Array, view: View | None) -> None:
        """Make what the frame shows in these cells a part of the scene."""
        frame, expected = comparison.frame, comparison.expected
        if view and joins.any():
            frame, expected = view.steady(frame), view.steady(expected)
        where = cv2.dilate(marked(joins), square(3))
        for box in clusters(where, 1):
            pixels = comparison.pixels(box)
            change = np.subtract(frame[pixels], expected[pixels], dtype=np.float32)
            cv2.accumulate(change, self._mean[pixels], comparison.enlarged(where[box], change))

    def _picture(self) -> Array:
        if self._model.picture.dtype == np.uint8:
            return cv2.addWeighted(self._mean, 1, self._mean, 0, 0, dtype=cv2.CV_8U)  # saturates
        return self._mean.copy()

    def _sample(self, comparison: Comparison, rests: Array, view: View | None) -> None:
        """Offer the frame to learn from. Someone who rests must not pass for the scene's noise."""
        observation, picture = Observation.of(comparison), on_grid(comparison.frame)
        if view:
            observation = observation.carried(view.steady, view.covered)
            picture = view.steady(picture, picture.shape[1::-1])
        resting = cv2.resize(cv2.dilate(marked(rests), square(5)), observation.size) > 0
        observation = observation.hiding(resting)
        self._lessons.add(observation, picture, self._model.picture, self._thresholds)

    def _adopt(self, lesson: Lesson | None) -> None:
        if lesson:
            self._thresholds = lesson.thresholds
            if lesson.directions is not None:
                self._model = SceneModel.of(self._model.picture, lesson.directions)
