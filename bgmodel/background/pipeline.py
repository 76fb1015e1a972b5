"""Turn footage into a background. `run` lists the stages, and each of them has a package.

`estimate`, `backgrounds`, `subtract` and batches all go through it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Unpack

from bgmodel.camera.mosaic import Mosaic, choose_canvas, project, warp_in_place
from bgmodel.camera.photometry import equalise_in_place
from bgmodel.camera.registration import register
from bgmodel.camera.shots import classify
from bgmodel.core import monitor
from bgmodel.core.arrays import Picture
from bgmodel.core.frames import Appearance
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import EstimateOptions, spelled_out
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sampling import FrameStore, read_clip
from bgmodel.io.sources import Footage, FrameSource
from bgmodel.removal import NOTHING, Removal, Repair
from bgmodel.removal.visibility import replace_ignored_in_place
from bgmodel.subspace.fitting import check_available

from .finishing import finish, repaired_picture
from .methods import Draft, Methods
from .request import Request
from .result import Background


@dataclass(frozen=True)
class Scene:
    """A scene has a background, and the frames that it came from.

    Those last as long as the `run`.
    """

    background: Background
    draft: Draft
    repair: Repair | None
    mosaic: Mosaic
    appearance: Appearance
    seconds: float  # that a run with this model alone would have taken

    @property
    def picture(self) -> Picture:
        """Return the background with a value everywhere, even where no frame had one."""
        return self.repair.picture if self.repair else self.draft.background.image


@contextmanager
def run(
    source: FrameSource, reading: Reading, removal: Removal = NOTHING
) -> Iterator[Callable[[Model], Scene]]:
    """Read the source once, and give a function that makes its background by any model.

    The source must be the removal's `source`. A stage that is named `in_place` overwrites the
    stored frames.
    """
    if removal:  # That module is slow to load, and most runs need none of it.
        from bgmodel.removal.remover import check_models

        check_models(removal)
    began = perf_counter()
    with FrameStore(reading.memory) as store:
        with Monitor() as shared:
            clip = classify(read_clip(source, reading, store))  # which frames; photos or video
            monitor.trace(clip)
            registration = register(clip, source, reading)  # does the camera move?
            monitor.trace(registration)

            clip = registration.used(clip)
            canvas = choose_canvas(clip, registration, reading)  # the reference view or a panorama
            mosaic = Mosaic(clip, registration, canvas)
            if registration.moves:
                projection = project(clip, registration, canvas)
                exposures = equalise_in_place(projection, reading, pans=registration.pans)
                clip, seen = warp_in_place(projection, canvas)
                mosaic = Mosaic(clip, registration, canvas, seen, exposures)
            removal.check_size(mosaic.result_size)
            if any(sample.ignored for sample in clip.samples):
                mosaic = replace_ignored_in_place(mosaic)
            monitor.trace(mosaic)
        methods, shared_seconds = Methods(mosaic), perf_counter() - began

        def estimate(model: Model) -> Scene:
            began = perf_counter()
            with Monitor() as own:
                own.warnings, own.notes = [*shared.warnings], [*shared.notes]
                draft = methods.draft(model)  # local, global or median
                # This removes whoever never leaves.
                repair = repaired_picture(draft, removal, mosaic, source)
                background = finish(draft, repair, mosaic, reading, removal)  # with its doubts
                monitor.trace(background)
            seconds = shared_seconds + draft.saved_seconds + perf_counter() - began
            return Scene(background, draft, repair, mosaic, source.appearance, seconds)

        yield estimate


@spelled_out("estimate")
def estimate(
    footage: Footage, *, progress: Progress | None = None, **options: Unpack[EstimateOptions]
) -> Background:
    """Estimate the empty scene.

    Args:
        footage: A video, a TIFF stack, a folder or list of images, an array of shape
            (N, H, W) or (N, H, W, 3), or any iterable of RGB or grey frames.
        progress: Called with a stage's name, the steps done and their total.

    Returns:
        A `Background`. Its `image` is (H, W, 3) RGB or (H, W) grey, in the input's type.

    Memory stays bounded: frames beyond 400 MB go to a temporary file.
    """
    request = Request.of(options)
    source = request.open(footage)
    with request.monitor(source, progress):
        return estimate_source(source, request)


def estimate_source(source: FrameSource, request: Request) -> Background:
    """Estimate the background of a source that is already open."""
    check_available(request.model)
    with run(source, request.reading, request.removal) as scene_by:
        return scene_by(request.model).background
