"""From footage to one foreground mask per frame."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Self, TypeVar, Unpack

from ..core.arrays import Array
from ..core.errors import SettingError
from ..core.monitor import Monitor, Progress
from ..core.options import spelled_out
from ..core.processes import Crew
from ..core.settings import Model, Reading
from ..core.threads import parallel_map, thread_count
from ..sources import Footage, FrameSource, PathLike, PictureLike, open_source
from ..subspaces import check_available
from ..tracing import open_trace
from .job import Job
from .offline import prepare_offline, subtract_offline
from .online import subtract_online
from .options import MaskOptions
from .results import Foreground, Preparer

T = TypeVar("T")

WORTH_A_CREW = 200  # frames, from which helper processes repay their start


@spelled_out
def subtract(
    footage: Footage,
    *,
    background: PictureLike | None = None,
    roi: PathLike | Array | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Generator[Foreground, None, None]:
    """Yield a mask for every frame, in constant memory.

    Args:
        footage: Anything that `estimate` takes.
        background: The empty scene: a file, an array or a `Background`. By default it is estimated.
        roi: A picture that is black wherever the masks are to stay empty.
        progress: As for `estimate`.

    Without a `threshold`, a small network tells objects from shadows, leaves, water and light.

    The footage is read twice, so an iterable is first copied to a temporary file. With `window`,
    with `live`, or with both `background` and `threshold`, an iterable is read once and may be
    endless.
    """
    return Subtraction.of(footage, background, roi, progress, options).results()


@dataclass(frozen=True)
class Subtraction:
    """A run whose settings have been checked, and which has not begun."""

    source: FrameSource
    reading: Reading
    job: Job
    online: bool
    look_ahead: bool = False  # whether an online run may begin with a first pass

    @classmethod
    def of(
        cls,
        footage: Footage,
        background: PictureLike | None,
        roi: PathLike | Array | None,
        progress: Progress | None,
        options: MaskOptions,
    ) -> Self:
        model, reading = Model.of(options), Reading.of(options)
        job = Job.of(options, background, roi, model, Monitor(progress))
        check_available(model)
        source = open_source(footage, reading.channel)
        files = [Path(each) for each in (background, roi) if isinstance(each, str | os.PathLike)]
        job.monitor.trace = open_trace(options.get("trace"), source, *job.removal.files, *files)
        if not (options.get("live") or job.window):
            _refuse_unused(options, job, samples=background is None or job.threshold is None)
            return cls(job.removal.intake(source, reading), reading, job, online=False)
        if job.window:
            job.window.frames(source.rate)  # refuses one that is too short, before any reading
        look_ahead = source.rereadable and background is None and not options.get("live")
        _refuse_unused(options, job, samples=look_ahead)
        return cls(
            job.removal.intake(source, reading), reading, job, online=True, look_ahead=look_ahead
        )

    def results(self) -> Generator[Foreground, None, None]:
        if self.online:
            return subtract_online(self.source, self.reading, self.job, look_ahead=self.look_ahead)
        return subtract_offline(self.source, self.reading, self.job)

    @contextmanager
    def prepared(self, preparer: Preparer[T], *, live: bool) -> Iterator[Iterator[T]]:
        """The results, ready to be written. Unless `live`, they are prepared on all cores.

        This may start processes, so it is for the command line, where that surprises no caller.
        """
        if self.online:
            with closing(_prepare(self.results(), preparer, live=live)) as prepared:
                yield prepared
            return
        is_long = (self.source.expected_count(self.reading.span) or 0) >= WORTH_A_CREW
        with Crew(thread_count() if is_long and thread_count() > 1 else 0) as crew:
            prepared = prepare_offline(self.source, self.reading, self.job, preparer, crew)
            with closing(prepared):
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
    return subtract_offline(source, reading, Job(model, monitor))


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
