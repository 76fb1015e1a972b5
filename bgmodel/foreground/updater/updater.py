"""Let a background model learn from each frame, once the frame has been segmented."""

from dataclasses import replace

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import ByteMask, Mask, Picture
from bgmodel.core.frames import grey
from bgmodel.core.morphology import byte_mask, clusters, square
from bgmodel.core.settings import Model
from bgmodel.foreground.model import (
    BackgroundModel,
    BlockResidual,
    Comparison,
    Expectation,
    Observation,
    cell_side,
)
from bgmodel.foreground.model.comparison import planes_of
from bgmodel.foreground.scene import OTHER_STATE_GAIN, SceneModel, log_gain, on_grid, unless_slight

from .absorption import Absorption
from .sample_buffer import Refit, SampleBuffer

MOST_CELLS = 140_000  # fewer than offline, to keep up with HD video
BLEND_EVERY = 4  # frames, once the scene has been averaged over its whole memory
OCCLUDED_LEVELS = 20  # tuned; levels at which a difference is cut off when two views are compared
# tuned; share of the difference at rest that may remain if a view fits clearly better
CLEARLY_BETTER_SHARE = 0.85
AVERAGED_FRAMES = 50  # tuned; frames over which the visible scene is averaged


class Updater:
    """The updater holds a scene of the frames' size, in grey levels, and all that is known of it.

    A `view` says where a frame looks on it, and is None while the camera rests.
    """

    def __init__(self, picture: Picture, window: int, settings: Model, *, trusted: bool) -> None:
        """Start from a picture of the scene.

        Only a `trusted` one is known to be free of objects.
        """
        self._window = window
        self._mean = picture.astype(np.float32)
        self._model = BackgroundModel(SceneModel.of(picture), cell_side(picture, MOST_CELLS))
        self._expected: Expectation | None = None  # the latest, while the model is unchanged
        shape = planes_of(picture, self._model.scale).shape
        self._absorption = Absorption(shape, window, trusted=trusted)
        self._buffer = SampleBuffer(window, settings)
        self._frames = AVERAGED_FRAMES if trusted else 0  # that the mean stands for
        self._relit = False

    @property
    def picture(self) -> Picture:
        return self._scene.picture

    def compare(self, frame: Observation, view: View | None) -> Comparison:
        """Put a frame beside the background that the present model expects for it."""
        self._adopt(self._buffer.take())
        expected = self._expected
        if not expected or unless_slight(view) or not self._model.still_holds(expected, frame):
            expected = self._expected = self._model.expect(frame, view)
        return Comparison(frame, expected)

    def update(self, comparison: Comparison, changed: ByteMask, view: View | None) -> None:
        """Learn from a frame. `changed` marks the cells that do not show the scene as it was."""
        self._notice_lamps(comparison.expected.picture)
        self._frames += 1
        every = BLEND_EVERY if min(self._frames, self._window) > AVERAGED_FRAMES else 1
        due = self._frames % every == 0
        joins = self._absorption.update(comparison, changed, unless_slight(view), admit=due)
        if due:
            self._blend(comparison, changed, every, view)
            self._admit(comparison, joins, view)
            self._set(replace(self._model, scene=replace(self._scene, picture=self._picture())))
        if self._buffer.wants_frame() and self._frames > 1:  # the first frame is the scene
            self._sample(comparison, unless_slight(view))

    def bears_out(self, view: View, frame: Picture, *, clearly: bool) -> bool:
        """Return whether the scene fits the frame better from this view than at rest."""
        seen, scene = (grey(on_grid(picture)) for picture in (frame, self._scene.picture))
        at_rest, moved = (
            np.minimum(cv2.absdiff(seen, picture), OCCLUDED_LEVELS).mean()
            for picture in (scene, view.warp_to_frame(scene, scene.shape[::-1]))
        )
        return bool(moved <= (CLEARLY_BETTER_SHARE if clearly else 1) * at_rest)

    def move(self, view: View, frame: Picture) -> None:
        """Take the frame's point of view. What has never been seen is filled in from the frame."""
        self._adopt(self._buffer.take(now=True))
        sharp = view.warp_to_frame(self._mean, None, cv2.INTER_CUBIC)
        cv2.copyTo(frame.astype(np.float32), 1 - view.known(), sharp)
        self._mean = sharp
        scene, statistics = self._scene.carried(view, self._picture()), self._model.statistics
        self._set(
            BackgroundModel(scene, self._model.scale, statistics and statistics.carried(view))
        )
        self._absorption.move(view)
        self._buffer.move(view, scene.picture)

    @property
    def _scene(self) -> SceneModel:
        return self._model.scene

    def _set(self, model: BackgroundModel) -> None:
        self._model, self._expected = model, None

    def _adopt(self, refit: Refit | None) -> None:
        """Take over newly learnt statistics and directions, if there are any."""
        if refit:
            scene = self._scene
            if refit.directions is not None:
                scene = SceneModel.of(scene.picture, refit.directions)
            self._set(BackgroundModel(scene, self._model.scale, refit.statistics))

    def _notice_lamps(self, expected: Picture) -> None:
        """Trust the scene less once the lamps are switched.

        The lamps explain most changes then.
        """
        relit = abs(log_gain(expected[::8, ::8], self._scene.picture[::8, ::8])) > OTHER_STATE_GAIN
        if relit and not self._relit:
            self._absorption.doubt()
        self._relit = relit

    def _blend(
        self, comparison: Comparison, changed: ByteMask, weight: int, view: View | None
    ) -> None:
        """Average the frame in, with the model's own picture in place of its objects."""
        emptied = comparison.frame.copy()
        covered = comparison.enlarged(cv2.dilate(changed, square(3)), emptied)
        cv2.copyTo(comparison.expected.picture, covered, emptied)
        if view:
            emptied = self._completed(
                view.warp_to_scene(emptied, None, cv2.INTER_CUBIC), view.covered()
            )
        cv2.accumulateWeighted(
            emptied, self._mean, weight / min(self._frames, AVERAGED_FRAMES, self._window)
        )

    def _completed(self, frame: Picture, seen: ByteMask) -> Picture:
        """Return the frame where it has `seen` the scene, and elsewhere the relit scene."""
        now, before = (np.array(cv2.mean(picture, seen)) + 1 for picture in (frame, self._mean))
        relit = cv2.multiply(self._mean, now / before)
        return cv2.copyTo(frame.astype(np.float32), seen, relit)

    def _admit(self, comparison: Comparison, joins: Mask, view: View | None) -> None:
        """Make what the frame shows in these cells a part of the scene."""
        frame, expected = comparison.frame, comparison.expected.picture
        if view and joins.any():
            frame, expected = view.warp_to_scene(frame), view.warp_to_scene(expected)
        where = cv2.dilate(byte_mask(joins), square(3))
        for box in clusters(where, 1):
            pixels = comparison.pixels(box)
            change = np.subtract(frame[pixels], expected[pixels], dtype=np.float32)
            cv2.accumulate(change, self._mean[pixels], comparison.enlarged(where[box], change))

    def _picture(self) -> Picture:
        """Return the running mean in the type of the scene's picture."""
        if self._scene.picture.dtype == np.uint8:
            return cv2.addWeighted(self._mean, 1, self._mean, 0, 0, dtype=cv2.CV_8U)  # saturates
        return self._mean.copy()

    def _sample(self, comparison: Comparison, view: View | None) -> None:
        """Add a frame to the sample, in the scene's position."""
        residual, picture = BlockResidual.of(comparison.residual), on_grid(comparison.frame)
        if view:
            residual = residual.carried(view.warp_to_scene, view.covered)
            picture = view.warp_to_scene(picture, picture.shape[1::-1])
        self._buffer.add(residual, picture, self._scene.picture)
