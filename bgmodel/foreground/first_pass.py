"""Learn the background model from a sample of the input, before any mask is made."""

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
from bgmodel.core.frames import Frame, Layout, Levels, size_of, thumbnail
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map, serial_blas
from bgmodel.io.sampling import Clip, FrameStore, read_clip, spread
from bgmodel.io.sources import FrameSource

from .cell_size import probe_count, with_cells_for
from .job import Job
from .model import (
    SAMPLE_FRAMES,
    BackgroundModel,
    BlockResidual,
    Comparison,
    Observation,
    ResidualStatistics,
    cell_side,
)
from .results import ReferenceBackground
from .scene import SceneModel, learn_directions, on_grid

MEMORY_BYTES = 200 * 10**6  # bytes of kept frames, since learning needs much room beside them

WarpedFrameReader = Callable[[int], tuple[Array, Array | None]]
"""This gives a sampled frame warped onto the scene,
and a map that is 0 beyond it unless it is whole.
"""


@dataclass(frozen=True)
class FirstPass:
    """This holds all that masks need to know of a scene."""

    layout: Layout  # of the frames
    levels: Levels
    model: BackgroundModel
    camera: Camera | None
    aligned: bool
    reference: View | None = None  # of the scene, if that is wider than the frames

    @cached_property
    def background(self) -> ReferenceBackground:
        """Return the background in the reference view."""
        picture = self.model.scene.picture
        return ReferenceBackground(
            self.reference.warp_to_frame(picture) if self.reference else picture
        )

    def from_reference(self, view: View | None) -> View | None:
        """Turn a frame's view of the whole scene into one of the reference view."""
        return view.relative_to(self.reference) if view and self.reference else view

    def locate(self, frame: Frame) -> View | None:
        """Return where the upright frame looks, or None if it cannot be found in the scene."""
        if self.camera is None:
            return View(np.eye(3), frame.size, frame.size)
        view = self.camera.locate(frame.fitted(self.layout))
        return view and view.upright(self.layout.orientation)


def given_background(
    frame: Frame, reading: Reading, job: Job, cells: Array | None = None
) -> FirstPass:
    """Make a model of the caller's background as it is, for frames like this one.

    `cells` are the frames' thumbnails, if they are known.
    """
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
    """Read a sample of the input, and learn all that its masks need.

    Args:
        source: The input, which must be readable again afterwards.
        reading: Which frames to use, and whether to align them.
        job: The caller's options, with any background of their own.
        learn: If False, stop at the background and the camera.

    Returns:
        The model of the scene, its grey levels, and the camera that locates frames in it.
    """
    reading = replace(reading, memory=MEMORY_BYTES, widens=True)
    if job.background is not None:
        with FrameStore(reading.memory) as store:
            clip = read_clip(source, reading, store)
            known = given_background(clip.frame(0), reading, job, clip.cells)
            return _learnt(known, clip, lambda n: _warped(known, clip.frame(n)), job)

    with run(source, reading, job.removal) as scene_by:
        return learnt_from(scene_by(job.model.for_background), job, learn=learn)


def learnt_from(scene: Scene, job: Job, *, learn: bool = True) -> FirstPass:
    """Learn the model from an estimated background, whose frames must still be there."""
    clip, camera = scene.mosaic.clip, scene.mosaic.camera
    picture, aligned, layout = scene.picture, scene.background.aligned, clip.layout
    if camera and camera.frame_size != camera.scene_size:
        layout = _at_size(clip.frame(0), camera.frame_size)
    job.check_size(layout.size)
    job.fit_to(picture, scene.mosaic.reference)
    if camera and aligned:
        camera.learn(picture, clip.layout)
    levels = Levels.of(clip.cells, layout.dtype)
    model = _plain_model(levels.apply(picture))
    known = FirstPass(layout, levels, model, camera, aligned, scene.mosaic.reference)
    if not learn:
        return known
    replaced = scene.repair.replaced if scene.repair else None
    return _learnt(known, clip, partial(_on_canvas, clip, picture, replaced), job)


def _plain_model(picture: Array) -> BackgroundModel:
    return BackgroundModel(SceneModel.of(picture), cell_side(picture))


def _at_size(frame: Frame, stored: tuple[int, int]) -> Layout:
    """Return the layout that a frame has at this stored size."""
    return frame.scaled(stored[::-1] if frame.layout.orientation.transpose else stored).layout


def _on_canvas(
    clip: Clip, scene: Array, replaced: Mask | None, number: int
) -> tuple[Array, Array | None]:
    """Return a sampled frame and where it counts.

    What was `replaced` is no part of the scene's noise.
    """
    picture, upright = clip.frame(number).picture(), clip.layout.orientation.upright
    seen = None if clip.coverage is None else upright(clip.coverage[number])
    if replaced is None or not replaced.any():
        return picture, seen
    covered = 1 if seen is None else cv2.resize((seen > 0).view(np.uint8), replaced.shape[::-1])
    return np.where(
        replaced if scene.ndim == 2 else replaced[..., None], scene, picture
    ), covered * ~replaced


def _warped(known: FirstPass, frame: Frame) -> tuple[Array, Array | None]:
    """Return a frame warped onto the given background, and the part of it that the frame covers."""
    view = known.locate(frame)
    if view is None or not view.moved:
        return frame.picture(), None
    picture = frame.picture()
    return view.warp_to_scene(picture.astype(frame.layout.dtype)), view.covered()


@serial_blas()
def _learnt(known: FirstPass, clip: Clip, read_warped: WarpedFrameReader, job: Job) -> FirstPass:
    """Add the scene's directions, the statistics of what they leave over, and the cells' size."""
    numbers = clip.spread(SAMPLE_FRAMES)
    picture, levels = known.model.scene.picture, known.levels
    small = list(
        parallel_map(lambda number: on_grid(levels.apply(read_warped(number)[0])), numbers)
    )
    scene = SceneModel.of(picture, learn_directions(on_grid(picture), small, job.model))
    model = replace(known.model, scene=scene)
    if job.threshold is not None:
        return replace(known, model=model)

    def compare(number: int) -> tuple[Comparison, Array | None]:
        frame, seen = read_warped(number)
        observation = Observation.of_picture(frame, levels)
        return Comparison(observation, model.expect(observation)), seen

    def observe(number: int) -> BlockResidual:
        comparison, seen = compare(number)
        residual = BlockResidual.of(comparison.residual)
        return residual if seen is None else residual.only(seen)

    sample = list(monitor.track("Learning", parallel_map(observe, numbers), len(numbers)))
    learnt = replace(model, statistics=ResidualStatistics.of(sample))
    probed = spread(numbers, probe_count(size_of(picture)) + 2)[1:-1] or numbers
    probes = parallel_map(compare, probed)
    learnt = with_cells_for(learnt, [(each.observation, each.expected) for each, _ in probes])
    return replace(known, model=learnt)
