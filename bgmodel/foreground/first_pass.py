"""Learning the scene's model and its thresholds from a sample of the input."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from ..background.subspace import SceneModel, learn_directions, on_grid
from ..core.arrays import Array
from ..core.settings import Reading
from ..core.threads import parallel_map, serial_blas
from ..frames import Frame, Layout, Levels, thumbnail
from ..geometry import View
from ..mosaic import Camera
from ..pipeline import run
from ..sampling import Clip, FrameStore, read_clip
from ..sources import FrameSource
from .comparison import Comparison, cell_side, planes_of
from .job import Job
from .noise import SAMPLE, Observation, Thresholds

Sight = Callable[[int], tuple[Array, Array | None]]
"""Gives a sampled frame laid on the scene, and unless it is whole a map that is 0 beyond it."""


@dataclass(frozen=True)
class Study:
    """All that masks need to know of a scene."""

    layout: Layout  # of the frames
    levels: Levels
    scene: SceneModel
    camera: Camera | None
    aligned: bool
    thresholds: Thresholds | None = None  # unless the caller has fixed one

    def locate(self, frame: Frame) -> View | None:
        """Where the upright frame looks, or None if it cannot be found in the scene."""
        if self.camera is None:
            return View(np.eye(3), frame.size, frame.size)
        view = self.camera.locate(frame.fitted(self.layout))
        return view and view.upright(self.layout.orientation)


def study_given(frame: Frame, reading: Reading, job: Job, cells: Array | None = None) -> Study:
    """The caller's background as it is, for frames like this one. `cells` are their thumbnails."""
    job.check_size(frame.size)
    layout, picture = frame.layout, job.given_scene(frame.picture())
    assert picture is not None
    job.check_threshold(picture)
    levels = Levels.of(thumbnail(frame)[None] if cells is None else cells, layout.dtype)
    facing = Frame(layout.planes(picture), layout, 0)
    camera = None if reading.align is False else Camera.facing(facing)
    scene = SceneModel.of(levels.apply(picture))
    return Study(layout, levels, scene, camera, bool(reading.align))


def study_footage(source: FrameSource, reading: Reading, job: Job, *, learn: bool = True) -> Study:
    """The first pass. Without `learn`, it stops at the background and the camera."""
    if job.background is not None:
        with FrameStore() as store:
            clip = read_clip(source, reading, store, job.monitor)
            study = study_given(clip.frame(0), reading, job, clip.cells)
            return _learnt(
                study, clip.spread(SAMPLE), lambda n: _steadied(study, clip.frame(n)), job
            )

    reading = replace(reading, for_masks=True)
    with closing(run(source, [job.model], reading, job.monitor, job.removal)) as scenes:
        scene = next(scenes)
        clip, camera = scene.mosaic.clip, scene.mosaic.camera
        picture, aligned = scene.background.image, scene.background.aligned
        layout = clip.layout
        if camera and camera.frame_size != camera.scene_size:
            layout = _at_size(clip.frame(0), camera.frame_size)
        job.check_size(layout.size)
        job.check_threshold(picture)
        if camera and aligned:
            camera.learn(Frame(clip.layout.planes(picture), clip.layout, 0))
        levels = Levels.of(clip.cells, layout.dtype)
        study = Study(layout, levels, SceneModel.of(levels.apply(picture)), camera, aligned)
        if not learn:
            return study
        return _learnt(
            study, clip.spread(SAMPLE), partial(_on_canvas, clip, picture, scene.replaced), job
        )


def _at_size(frame: Frame, stored: tuple[int, int]) -> Layout:
    return frame.scaled(stored[::-1] if frame.layout.orientation.transpose else stored).layout


def _on_canvas(
    clip: Clip, scene: Array, replaced: Array | None, number: int
) -> tuple[Array, Array | None]:
    """What the user had `replaced` is no state of the scene, nor its noise, so it is not learnt."""
    picture, upright = clip.frame(number).picture(), clip.layout.orientation.upright
    seen = None if clip.coverage is None else upright(clip.coverage[number])
    if replaced is None or not replaced.any():
        return picture, seen
    covered = 1 if seen is None else cv2.resize((seen > 0).view(np.uint8), replaced.shape[::-1])
    return np.where(
        replaced if scene.ndim == 2 else replaced[..., None], scene, picture
    ), covered * ~replaced


def _steadied(study: Study, frame: Frame) -> tuple[Array, Array | None]:
    view = study.locate(frame)
    if view is None or not view.moved:
        return frame.picture(), None
    picture = frame.picture()
    return view.steady(picture.astype(frame.layout.dtype)), view.covered()


@serial_blas()
def _learnt(study: Study, numbers: Sequence[int], sight: Sight, job: Job) -> Study:
    """The study with the scene's directions, and with thresholds for what they leave over."""
    picture, levels = study.scene.picture, study.levels
    scale = cell_side(picture)
    small = list(parallel_map(lambda number: on_grid(levels.apply(sight(number)[0])), numbers))
    scene = SceneModel.of(picture, learn_directions(on_grid(picture), small, job.model))
    if job.threshold is not None:
        return replace(study, scene=scene)

    def observe(number: int) -> Observation:
        frame, seen = sight(number)
        frame = levels.apply(frame)
        observation = Observation.of(Comparison.of(frame, scene.expected(frame), scale))
        if seen is None:
            return observation
        return observation.hiding(cv2.resize((seen > 0).astype(np.float32), observation.size) < 1)

    sample = list(job.monitor.track("Learning", parallel_map(observe, numbers), len(numbers)))
    return replace(
        study, scene=scene, thresholds=Thresholds.learn(sample, planes_of(picture, scale))
    )
