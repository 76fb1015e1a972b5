"""From footage to a background. `run` lists the stages, and each of them has a folder.

`estimate`, `backgrounds`, `subtract` and batches all go through it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Unpack

from bgmodel.camera.mosaic import Mosaic, choose_canvas, lay_out, project
from bgmodel.camera.photometry import even_out
from bgmodel.camera.registration import register
from bgmodel.camera.shots import classify
from bgmodel.core.arrays import Picture
from bgmodel.core.frames import Appearance
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import EstimateOptions, spelled_out
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sampling import read_clip, store_for
from bgmodel.io.sources import Footage, FrameSource, open_footage
from bgmodel.removal import NOTHING, Mending, Removal
from bgmodel.subspace.fitting import check_available

from .finishing import finish
from .methods import Draft, Methods
from .result import Background
from .tracing import open_trace


@dataclass(frozen=True)
class Scene:
    """A background, and the frames that it came from. Those last as long as the `run`."""

    background: Background
    draft: Draft
    mending: Mending | None
    mosaic: Mosaic
    appearance: Appearance
    seconds: float  # that a run with this model alone would have taken

    @property
    def picture(self) -> Picture:
        """The background with a value everywhere, even where no frame had one."""
        return self.mending.picture if self.mending else self.draft.background.image


@contextmanager
def run(
    source: FrameSource, reading: Reading, monitor: Monitor, removal: Removal = NOTHING
) -> Iterator[Callable[[Model], Scene]]:
    """Read the source once, and give a function that makes its background by any model.

    The source must be the removal's `intake`.
    """
    removal.check_available()
    began = perf_counter()
    with store_for(reading) as store:
        clip = read_clip(source, reading, store, monitor)  # sampling/: which frames are kept
        clip = classify(clip)  # shots/: photos or video
        monitor.trace.report(clip)
        registration = register(clip, source, reading, monitor)  # registration/: does it move?
        monitor.trace.report(registration)

        clip = registration.used(clip)
        canvas = choose_canvas(clip, registration, reading)  # mosaic/: the usual view or a panorama
        mosaic = Mosaic(clip, registration, canvas)
        if registration.moves:
            projection = project(clip, registration, canvas, monitor)
            exposures = even_out(projection, reading, pans=registration.pans)  # photometry/
            clip, seen = lay_out(projection, canvas)
            mosaic = Mosaic(clip, registration, canvas, seen, exposures)
        mosaic = removal.masked(mosaic, monitor)  # removal/: ignored pixels count for nothing
        monitor.trace.report(mosaic)

        methods, shared = Methods(mosaic), perf_counter() - began

        def estimate(model: Model) -> Scene:
            own, began = monitor.branch(), perf_counter()
            draft = methods.draft(model, own)  # background/: local, global or median
            mending = removal.mend(draft.background.image, mosaic, source, own)  # removal/
            background = finish(draft, mending, mosaic, reading, own)  # background/: doubts
            monitor.trace.report(background)
            seconds = shared + draft.saved_seconds + perf_counter() - began
            return Scene(background, draft, mending, mosaic, source.appearance, seconds)

        yield estimate


@spelled_out
def estimate(
    footage: Footage, *, progress: Progress | None = None, **options: Unpack[EstimateOptions]
) -> Background:
    """Estimate the empty scene.

    Args:
        footage: A video, a TIFF stack, a folder or list of images, an array of shape
            (N, H, W) or (N, H, W, 3), or any iterable of RGB or grey frames.
        progress: Called with a stage's name, the steps done and their total.

    Memory stays bounded: frames beyond 400 MB go to a temporary file.
    """
    model, reading = Model.of(options, options.get("refine")), Reading.of(options)
    removal = Removal.of(options)
    source = removal.intake(open_footage(footage, reading), reading)
    monitor = Monitor(progress, trace=open_trace(options.get("trace"), source))
    return estimate_source(source, model, reading, monitor, removal)


def estimate_source(
    source: FrameSource, model: Model, reading: Reading, monitor: Monitor, removal: Removal
) -> Background:
    check_available(model)
    with run(source, reading, monitor, removal) as scene_by:
        return scene_by(model).background
