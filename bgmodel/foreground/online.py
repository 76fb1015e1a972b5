"""Make masks in one pass: follow the camera, and start afresh when the scene is lost."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import chain

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.registration import Tracker
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, ByteMask, Homography
from bgmodel.core.frames import Frame, Layout, Levels, size_of, thumbnail
from bgmodel.core.settings import Reading, Span
from bgmodel.io.sources import FrameSource, of_size

from .first_pass import first_pass
from .job import Job
from .missed_detections import MissedDetectionCheck, rejected_tiles
from .model import Comparison, Observation
from .model.residuals import CALM_CHANNEL
from .results import Foreground, ReferenceBackground
from .scene import displacement, unless_slight
from .updater import Updater

DEFAULT_WINDOW = 1500  # frames: a minute of video, longer than people usually stand still
OVERRUN_SHARE = 0.6  # tuned; share of a frame that differs, from which the scene may be another one
DIFFERENT_LEVELS = 8  # tuned; levels, beyond its usual residual, from which a block differs
# tuned; frames in a row for which that is taken for something close to the lens
OVERRUN_FRAMES = 12
# tuned; of the frame's side, by which the camera may stray before the scene is moved
DRIFT_SHARE = 0.05


class OnlineSubtractor:
    """This turns frames of one size and depth into results, using only the frames before."""

    def __init__(self, job: Job, rate: float | None, *, align: bool | None) -> None:
        self._job, self._align = job, align
        self._window = job.window.frames(rate) if job.window else DEFAULT_WINDOW
        self._updater: Updater | None = None
        self._missed: MissedDetectionCheck | None = None
        self._tracker = None if align is False else Tracker()
        self._levels = Levels()
        self._pose: Homography = np.eye(3)  # where the latest frame looks
        self._anchor: Homography = np.eye(3)  # and where the scene does
        self._blank: Array | None = None  # the scene's picture, while that has one value only
        self._overrun, self._has_moved = 0, False
        self._reference = ReferenceBackground(np.empty((0, 0)))
        self._travel: Homography = np.eye(3)  # the map from the reference view to the scene

    def begin(self, picture: Array, levels: Levels, *, trusted: bool) -> None:
        """Start from this picture, in levels, of the scene as the next frame sees it."""
        self._levels, self._segmenter = levels, self._job.segmenter(levels)
        self._updater = Updater(picture, self._window, self._job.model, trusted=trusted)
        self._tracker = self._tracker and Tracker()
        if not self._has_moved:
            self._reference.picture = picture
        self._pose = self._anchor = np.eye(3)
        self._overrun = 0

    def apply(self, frame: Frame, like: Layout | None = None) -> Foreground:
        """Segment a frame, in the depth and colours of the layout `like`, and learn from it."""
        missed = self._missed = self._missed or MissedDetectionCheck(self._job, frame.size)
        observation = Observation(frame, self._levels, like)
        picture = observation.picture
        if self._updater is None:
            self._job.check_size(frame.size)
            self._job.fit_to(picture)
            self._begin_with(picture, self._job.given_scene(picture))
        elif self._blank is not None and not np.array_equal(picture, self._blank):
            # Now there are levels to measure. The blank was a plain scene, or else a black start.
            plain = np.mean(picture != self._blank) < OVERRUN_SHARE
            self._begin_with(picture, self._blank if plain else None)
        elif self._overrun >= min(OVERRUN_FRAMES, self._window):
            self._begin_with(picture)
            missed.restarted()
        assert self._updater is not None

        observation.levels = self._levels  # which a new beginning has measured anew
        view = self._follow(frame, observation.levelled, self._updater)
        comparison = self._updater.compare(observation, view)
        segmentation = self._segmenter.segment(comparison)
        if self._is_overrun(comparison, segmentation.changed):
            self._overrun += 1  # A frame that may show another scene teaches nothing of this one.
        else:
            self._overrun = 0
            self._updater.update(comparison, segmentation.changed, view)

        missed.add(rejected_tiles(comparison, segmentation, self._job))
        aligned = bool(self._align) or bool(unless_slight(view)) or self._has_moved
        if self._has_moved:
            view = View(
                view.matrix @ self._travel if view else self._travel, frame.size, frame.size
            )
        else:
            self._reference.picture = self._updater.picture
        return self._job.result(observation, segmentation, self._reference, view, aligned=aligned)

    def finish(self) -> None:
        """Give the warnings that are due at the end of the run."""
        if self._missed:
            self._missed.finish()

    def _is_overrun(self, comparison: Comparison, changed: ByteMask) -> bool:
        """Return whether most of the frame has changed, so that it may show another scene."""
        statistics = comparison.expected.statistics
        usual = 0 if statistics is None else 2 * statistics[..., CALM_CHANNEL]  # as of leaves
        differs = np.abs(comparison.residual[:, ::2, ::2]).max(axis=0) > DIFFERENT_LEVELS + usual
        differs |= changed[::2, ::2] > 0
        if roi := self._job.roi:
            differs = differs[cv2.resize(roi.mask(size_of(comparison.frame)), size_of(differs)) > 0]
        return bool(np.count_nonzero(differs) > OVERRUN_SHARE * differs.size)

    def _begin_with(self, picture: Array, given: Array | None = None) -> None:
        """Start a new scene from the given picture, or else from this frame's."""
        levels = _levels_of(picture)
        scene = picture if given is None else given
        self.begin(levels.apply(scene), levels, trusted=given is not None)
        self._blank = picture if given is None and picture.min() == picture.max() else None

    def _follow(self, frame: Frame, picture: Array, updater: Updater) -> View | None:
        """Locate the frame, check that against the scene, and move the scene if need be.

        The scene has no objects, so it shows when the tracker has followed a lorry or a swarm.
        """
        before = self._pose
        view = self._locate(frame)
        rests = np.array_equal(self._pose, before)
        is_contested = bool(self._tracker and self._tracker.is_contested and not self._has_moved)
        in_doubt = rests or (is_contested and unless_slight(view))
        if view and in_doubt and not updater.bears_out(view, picture, clearly=is_contested):
            self._anchor, view = self._pose, None
        if view and displacement(view) > DRIFT_SHARE:
            updater.move(view, picture)
            self._travel = view.matrix @ self._travel
            self._anchor, view, self._has_moved = self._pose, None, True
        return view

    def _locate(self, frame: Frame) -> View | None:
        """Return the frame's view of the scene, if the camera has moved.

        A lost frame keeps the last.
        """
        if self._tracker and (pose := self._tracker.follow(frame)) is not None:
            self._pose = pose
        if np.array_equal(self._pose, self._anchor):
            return None
        size = frame.layout.stored_size
        view = View(self._pose @ np.linalg.inv(self._anchor), size, size)
        return view.upright(frame.layout.orientation)


def _levels_of(picture: Array) -> Levels:
    """Measure the grey levels on one picture. Its even and odd rows stand for two noisy frames."""
    rows = len(picture) // 2
    halves = [picture[0 : 2 * rows : 2], picture[1::2]] if rows else [picture]
    frames = [Frame.from_image(half, 0) for half in halves]
    return Levels.of(np.stack([thumbnail(each) for each in frames]), frames[0].layout.dtype)


def subtract_online(
    source: FrameSource, reading: Reading, job: Job, *, look_ahead: bool
) -> Generator[Foreground, None, None]:
    """Yield each frame's result.

    With `look_ahead`, the scene starts as the first window's background.
    """
    subtractor = OnlineSubtractor(job, source.rate, align=reading.align)
    span, known = reading.span, None
    if look_ahead and job.window:
        opening = _opening(span, job.window.frames(source.rate), source.rate)
        known = first_pass(source, replace(reading, span=opening), job, learn=False)

    with closing(source.frames(span)) as frames:
        first = next(frames)
        layout = known.layout if known else first.layout
        if known and first.size == layout.size and (view := known.locate(first)):
            subtractor.begin(
                view.warp_to_frame(known.model.scene.picture), known.levels, trusted=True
            )
        fitting = of_size(chain([first], frames), layout.size, source)
        for frame in monitor.track("Subtracting", fitting, source.expected_count(span)):
            yield subtractor.apply(frame, layout)
    subtractor.finish()


def _opening(span: Span, frames: int, rate: float | None) -> Span:
    """Return the span's first so many frames, or all of it if that is less."""

    def in_frames(position: int | float) -> float:
        return position * (rate or 1) if isinstance(position, float) else position

    if span.end is not None and in_frames(span.end) - in_frames(span.start) <= frames:
        return span
    length = frames / (rate or 1) if isinstance(span.start, float) else frames
    return Span(span.start, span.start + length)
