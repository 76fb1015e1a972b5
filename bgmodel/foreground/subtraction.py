"""From footage to one foreground mask per frame."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self, TypeVar, Unpack

from bgmodel.background.tracing import open_trace
from bgmodel.core.errors import SettingError
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import spelled_out
from bgmodel.core.processes import Crew
from bgmodel.core.settings import Model, Reading
from bgmodel.core.threads import parallel_map, serial_blas, thread_count, with_serial_blas
from bgmodel.io.sources import Footage, FrameSource, PictureLike, check_fit, open_footage
from bgmodel.subspace.fitting import check_available

from .first_pass import FirstPass
from .job import Job
from .offline import prepare_offline, subtract_offline
from .online import subtract_online
from .options import MaskOptions
from .results import Foreground, Preparer
from .roi import RoiLike

T = TypeVar("T")

WORTH_A_CREW = 200  # frames, from which helper processes repay their start


@spelled_out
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

    Without a `threshold`, a small network tells objects from shadows, leaves, water and light.

    The footage is read twice, so an iterable is first copied to a temporary file. With `window`,
    with `live`, or with both `background` and `threshold`, an iterable is read once and may be
    endless.
    """
    job, reading = plan(options, background, roi, Monitor(progress))
    return Subtraction.of(open_footage(footage, reading), reading, job, options).results()


def plan(
    options: MaskOptions, background: PictureLike | None, roi: RoiLike | None, monitor: Monitor
) -> tuple[Job, Reading]:
    """Check all that can be checked without the footage."""
    model, reading = Model.of(options, for_masks=True), replace(Reading.of(options), panorama=False)
    job = Job.of(options, background, roi, model, monitor)
    one_pass = options.get("live") or (background is not None and (job.threshold or job.window))
    _refuse_unused(options, job, samples=not one_pass)
    return job, reading


@dataclass(frozen=True)
class Subtraction:
    """A run whose settings have been checked, and which has not begun."""

    source: FrameSource
    reading: Reading
    job: Job
    live: bool  # it uses only the past, and its results are wanted at once
    learnt: FirstPass | None = None  # if the model is there already

    @classmethod
    def of(cls, source: FrameSource, reading: Reading, job: Job, options: MaskOptions) -> Self:
        check_available(job.model)
        if job.window:
            job.window.frames(source.rate)  # refuses one that is too short, before any reading
            if not source.rereadable:
                _refuse_unused(options, job, samples=False)
        if source.rereadable and (job.roi or job.background is not None):
            check_fit(source, reading.span, job.check_size)
        job.monitor.trace = open_trace(options.get("trace"), source, *job.files)
        live = options.get("live", False) or bool(job.window and not source.rereadable)
        return cls(job.removal.intake(source, reading), reading, job, live)

    @property
    def online(self) -> bool:
        return self.live or self.job.window is not None

    def results(self) -> Generator[Foreground, None, None]:
        if self.online:
            look_ahead = not self.live and self.job.background is None
            results = subtract_online(self.source, self.reading, self.job, look_ahead=look_ahead)
        else:
            results = subtract_offline(self.source, self.reading, self.job, self.learnt)
        return with_serial_blas(results)

    @contextmanager
    def prepared(self, preparer: Preparer[T]) -> Iterator[Iterator[T]]:
        """The results, ready to be written. Unless live, they are prepared on all cores.

        This may start processes, so it is for the command line, where that surprises no caller.
        """
        if self.online:
            with closing(_prepare(self.results(), preparer, live=self.live)) as prepared:
                yield prepared
            return
        is_long = (self.source.expected_count(self.reading.span) or 0) >= WORTH_A_CREW
        with Crew(thread_count() if is_long and thread_count() > 1 else 0) as crew:
            source, reading, job = self.source, self.reading, self.job
            prepared = prepare_offline(source, reading, job, self.learnt, preparer, crew)
            with closing(prepared), serial_blas():
                yield prepared


def _prepare(
    results: Generator[Foreground, None, None], preparer: Preparer[T], *, live: bool
) -> Generator[T, None, None]:
    with closing(results):
        first = next(results)
        prepare, every = preparer(first), chain([first], results)
        yield from map(prepare, every) if live else parallel_map(prepare, every)


def subtract_source(
    source: FrameSource, model: Model, reading: Reading, monitor: Monitor
) -> Generator[Foreground, None, None]:
    """The default masks of an open source."""
    return Subtraction(source, reading, Job(model, monitor), live=False).results()


def _refuse_unused(options: MaskOptions, job: Job, *, samples: bool) -> None:
    """`samples` says whether a first pass keeps frames, from which a background can be made."""
    plain = [Model.from_options(device=device) for device in ("auto", "cpu")]
    tuned = options.get("method") or job.model not in plain
    if job.removal and (job.background is not None or not samples):
        raise SettingError(
            "remove needs a background that is estimated first, so it cannot go with "
            "--background, --live, or --window on a stream; make one with estimate --remove"
        )
    if options.get("trace") is not None and (job.background is not None or not samples):
        raise SettingError(
            "trace shows how the background is estimated, so it cannot go with --background, "
            "--live, or --window on a stream"
        )
    if tuned and job.background is not None:
        raise SettingError(
            "method, kernel, gamma, rank and device do not apply to a given background"
        )
    if not samples and (tuned or options.get("max_frames") is not None):
        names = "method, kernel, gamma, rank and device do" if tuned else "max_frames does"
        raise SettingError(
            f"{names} not apply when the input is read only once: "
            "with --live, --window on a stream, or --background and --threshold or --window"
        )
