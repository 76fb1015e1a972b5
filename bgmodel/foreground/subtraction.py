"""Turn footage into one foreground mask for each frame."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import Self, TypeVar, Unpack

from bgmodel.background.request import Request
from bgmodel.core.conflicts import refuse_conflicts
from bgmodel.core.monitor import Monitor, Progress, stepwise
from bgmodel.core.options import MaskOptions, spelled_out
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map, serial_blas
from bgmodel.io.sources import Footage, FrameSource, PictureLike, check_fit, open_footage
from bgmodel.removal import source_for_removal
from bgmodel.subspace.fitting import check_available

from .first_pass import FirstPass
from .job import Job
from .offline import Begin, RunWork, each_result, subtract_offline
from .online import subtract_online
from .results import Foreground
from .roi import RoiLike

T = TypeVar("T")


@spelled_out("masks")
def subtract(
    footage: Footage,
    *,
    background: PictureLike | None = None,
    roi: RoiLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Generator[Foreground, None, None]:
    """Yield a mask for every frame, in constant memory.

    Args:
        footage: Anything that `estimate` takes.
        background: The empty scene: a file, an array or a `Background`. By default it is estimated.
        roi: Where to look: a box (left, top, width, height), a picture that is black wherever the
            masks are to stay empty, or a list of those.
        progress: As for `estimate`.

    Yields:
        A `Foreground` for each frame, in order. Its `mask` is (H, W) uint8, with 255 for objects.

    Without a `threshold`, a small network tells objects from shadows, leaves, water and light.

    The footage is read twice, so an iterable is first copied to a temporary file. With `window`,
    with `live`, or with both `background` and `threshold`, an iterable is read once and may be
    endless.
    """
    return Subtraction.opened(footage, options, background, roi, progress).results()


@dataclass(frozen=True)
class Subtraction:
    """This is a run whose settings have been checked, and which has not begun."""

    source: FrameSource
    reading: Reading
    job: Job
    monitor: Monitor = field(default_factory=Monitor)
    live: bool = False  # it uses only the past, and its results are wanted at once
    learnt: FirstPass | None = None  # if the model is there already

    @classmethod
    def opened(
        cls,
        footage: Footage,
        options: MaskOptions,
        background: PictureLike | None,
        roi: RoiLike | None,
        progress: Progress | None = None,
    ) -> Self:
        """Parse the options, open the footage, and check that they fit each other."""
        request = Request.of(options, for_masks=True)
        job = Job.of(options, background, roi, request)
        return cls.of(open_footage(footage, request.reading), request, job, progress)

    @classmethod
    def of(
        cls, source: FrameSource, request: Request, job: Job, progress: Progress | None = None
    ) -> Self:
        """Check a job against a source that is already open."""
        check_available(job.model)
        is_stream, reading = not source.rereadable, request.reading
        if job.window:
            job.window.frames(source.rate)  # refuses one that is too short, before any reading
        refuse_conflicts("masks", {**job.options, "is_stream": is_stream})
        if not is_stream and (job.roi or job.background is not None):
            check_fit(source, reading.span, job.check_size)
        watcher = request.monitor(source, progress, *job.files)
        live = bool(job.options.get("live") or (job.window and is_stream))
        return cls(source_for_removal(source, reading, job.removal), reading, job, watcher, live)

    @property
    def online(self) -> bool:
        """Return whether the model follows the frames, and is not learnt once from all of them."""
        return self.live or self.job.window is not None

    def results(self) -> Generator[Foreground, None, None]:
        return self.mapped(lambda result: result)

    def mapped(
        self,
        function: Callable[[Foreground], T],
        *,
        begin: Begin | None = None,
        offline_work: RunWork[T] | None = None,
    ) -> Generator[T, None, None]:
        """Yield what the function makes of each result. Unless live, it runs on several threads.

        `begin` sees the first result before the function sees any. `offline_work` takes the
        function's place if the model is that of the whole input.
        """
        source, reading, job = self.source, self.reading, self.job
        if self.online:
            look_ahead = not self.live and job.background is None
            results = subtract_online(source, reading, job, look_ahead=look_ahead)
            made = _applied(function, results, begin, live=self.live)
        else:
            work = offline_work or each_result(function)
            made = subtract_offline(source, reading, job, self.learnt, work, begin)
        return self.monitor.watching(stepwise(made, serial_blas))


def _applied(
    function: Callable[[Foreground], T],
    results: Generator[Foreground, None, None],
    begin: Begin | None,
    *,
    live: bool,
) -> Generator[T, None, None]:
    """Apply a function to the results of an online run, on several threads unless it is live."""
    with closing(results):
        every = chain([first := next(results)], results)
        if begin:
            begin(first)
        yield from map(function, every) if live else parallel_map(function, every)
