"""Learning the background model from a sample of the input, before any mask is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import cv2
import numpy as np

from bgmodel.background.pipeline import Scene, run
from bgmodel.camera.geometry import View
from bgmodel.camera.mosaic import Camera
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask
from bgmodel.core.frames import Frame, Layout, Levels, thumbnail
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map, serial_blas
from bgmodel.io.sampling import Clip, FrameStore, read_clip, spread
from bgmodel.io.sources import FrameSource

from .cell_size import PROBES, WORTHWHILE_PIXELS, with_cells_for
from .job import Job
from .model import (
    SAMPLE,
    BackgroundModel,
    BlockResidual,
    Comparison,
    Observation,
    ResidualStatistics,
    cell_side,
)
from .results import Home
from .scene import SceneModel, learn_directions, on_grid

MEMORY = 200 * 10**6  # bytes of kept frames, since learning needs much room beside them

Laying = Callable[[int], tuple[Array, Array | None]]
"""Gives a sampled frame laid on the scene, and unless it is whole a map that is 0 beyond it."""


@dataclass(frozen=True)
class FirstPass:
    """All that masks need to know of a scene."""

    layout: Layout  # of the frames
    levels: Levels
    model: BackgroundModel
    camera: Camera | None
    aligned: bool
    usual: View | None = None  # of the scene, if that is wider than the frames

    @cached_property
    def home(self) -> Home:
        picture = self.model.scene.picture
        return Home(self.usual.show(picture) if self.usual else picture)

    def from_home(self, view: View | None) -> View | None:
        """A frame's view of the scene, as one of its usual view."""
        return view.relative_to(self.usual) if view and self.usual else view

    def locate(self, frame: Frame) -> View | None:
        """Where the upright frame looks, or None if it cannot be found in the scene."""
        if self.camera is None:
            return View(np.eye(3), frame.size, frame.size)
        view = self.camera.locate(frame.fitted(self.layout))
        return view and view.upright(self.layout.orientation)


def given_background(
    frame: Frame, reading: Reading, job: Job, cells: Array | None = None
) -> FirstPass:
    """The caller's background as it is, for frames like this one. `cells` are their thumbnails."""
    job.check_size(frame.size)
    layout, picture = frame.layout, job.given_scene(frame.picture())
    assert picture is not None
    job.fit_to(picture)
    levels = Levels.of(thumbnail(frame)[None] if cells is None else cells, layout.dtype)
    facing = Frame(layout.planes(picture), layout, 0)
    camera = None if reading.align is False else Camera.facing(facing)
    return FirstPass(
        layout, levels, _plain_model(levels.apply(picture)), camera, bool(reading.align)
    )


def first_pass(source: FrameSource, reading: Reading, job: Job, *, learn: bool = True) -> FirstPass:
    """Without `learn`, it stops at the background and the camera."""
    reading = replace(reading, memory=MEMORY, widens=True)
    if job.background is not None:
        with FrameStore(reading.memory) as store:
            clip = read_clip(source, reading, store)
            known = given_background(clip.frame(0), reading, job, clip.cells)
            return _learnt(known, clip, lambda n: _steadied(known, clip.frame(n)), job)

    with run(source, reading, job.removal) as scene_by:
        return learnt_from(scene_by(job.model.for_background), job, learn=learn)


def learnt_from(scene: Scene, job: Job, *, learn: bool = True) -> FirstPass:
    """Learn the model from an estimated background, whose frames must still be there."""
    clip, camera = scene.mosaic.clip, scene.mosaic.camera
    picture, aligned, layout = scene.picture, scene.background.aligned, clip.layout
    if camera and camera.frame_size != camera.scene_size:
        layout = _at_size(clip.frame(0), camera.frame_size)
    job.check_size(layout.size)
    job.fit_to(picture, scene.mosaic.usual)
    if camera and aligned:
        camera.learn(picture, clip.layout)
    levels = Levels.of(clip.cells, layout.dtype)
    model = _plain_model(levels.apply(picture))
    known = FirstPass(layout, levels, model, camera, aligned, scene.mosaic.usual)
    if not learn:
        return known
    replaced = scene.mending.replaced if scene.mending else None
    return _learnt(known, clip, partial(_on_canvas, clip, picture, replaced), job)


def _plain_model(picture: Array) -> BackgroundModel:
    return BackgroundModel(SceneModel.of(picture), cell_side(picture))


def _at_size(frame: Frame, stored: tuple[int, int]) -> Layout:
    return frame.scaled(stored[::-1] if frame.layout.orientation.transpose else stored).layout


def _on_canvas(
    clip: Clip, scene: Array, replaced: Mask | None, number: int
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


def _steadied(known: FirstPass, frame: Frame) -> tuple[Array, Array | None]:
    view = known.locate(frame)
    if view is None or not view.moved:
        return frame.picture(), None
    picture = frame.picture()
    return view.steady(picture.astype(frame.layout.dtype)), view.covered()


@serial_blas()
def _learnt(known: FirstPass, clip: Clip, sight: Laying, job: Job) -> FirstPass:
    """With the scene's directions, the statistics of what they leave over, and the cells' size."""
    numbers = clip.spread(SAMPLE)
    picture, levels = known.model.scene.picture, known.levels
    small = list(parallel_map(lambda number: on_grid(levels.apply(sight(number)[0])), numbers))
    scene = SceneModel.of(picture, learn_directions(on_grid(picture), small, job.model))
    model = replace(known.model, scene=scene)
    if job.threshold is not None:
        return replace(known, model=model)

    def compare(number: int) -> tuple[Comparison, Array | None]:
        frame, seen = sight(number)
        observation = Observation.of_picture(frame, levels)
        return Comparison(observation, model.expect(observation)), seen

    def observe(number: int) -> BlockResidual:
        comparison, seen = compare(number)
        residual = BlockResidual.of(comparison.residual)
        return residual if seen is None else residual.only(seen)

    sample = list(monitor.track("Learning", parallel_map(observe, numbers), len(numbers)))
    learnt = replace(model, statistics=ResidualStatistics.of(sample))
    if clip.frames_read * known.layout.width * known.layout.height >= WORTHWHILE_PIXELS:
        probes = parallel_map(compare, spread(numbers, PROBES + 2)[1:-1] or numbers)
        learnt = with_cells_for(learnt, [(each.observation, each.expected) for each, _ in probes])
    return replace(known, model=learnt)
