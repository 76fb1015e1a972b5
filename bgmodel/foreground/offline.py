"""Masks against one model of the whole input, which is read first to learn it."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from ..core.processes import Crew
from ..core.settings import Reading
from ..core.text import counted
from ..core.threads import parallel_map, serial_blas
from ..frames import Frame
from ..sampling import Cached, FrameStore, Replay
from ..sources import FrameSource, of_size
from .job import Job
from .judge import Judge
from .results import Foreground, Preparer
from .study import study_footage, study_given

T = TypeVar("T")

BATCH_PIXELS = 2**23  # that go to a helper process together
SHORTEST_BATCH = 8  # frames. Fewer are so large that threads do as well, in less memory.
LONGEST_BATCH = 48  # frames; with more, one helper would finish long after the others
OVERLAP = 2  # frames that two batches share, since a frame is judged with its neighbours


def subtract_offline(
    source: FrameSource, reading: Reading, job: Job
) -> Generator[Foreground, None, None]:
    with _second_pass(source, reading, job) as second:
        yield from second.tracked(second.judge.results(second.frames))


def prepare_offline(
    source: FrameSource, reading: Reading, job: Job, preparer: Preparer[T], crew: Crew
) -> Generator[T, None, None]:
    """The same results, each prepared where it was made, so that no picture has to travel back."""
    with _second_pass(source, reading, job) as second:
        judge, first = second.judge, next(second.frames)
        frames, prepare = chain([first], second.frames), preparer(judge.alone(first))
        length = min(BATCH_PIXELS // judge.pixels, LONGEST_BATCH) // judge.run * judge.run
        if not crew or length < SHORTEST_BATCH:
            yield from second.tracked(parallel_map(prepare, judge.results(frames)))
            return
        batches = crew.map(partial(_prepared, judge, prepare), _batches(frames, length))
        yield from second.tracked(_unpacked(batches, judge))


@dataclass(frozen=True)
class _Pass:
    judge: Judge
    frames: Iterator[Frame]
    job: Job
    total: int | None

    def tracked(self, results: Generator[T, None, None]) -> Iterator[T]:
        with closing(results):
            yield from self.job.monitor.track("Subtracting", results, self.total)


@contextmanager
def _second_pass(source: FrameSource, reading: Reading, job: Job) -> Iterator[_Pass]:
    span, monitor = reading.span, job.monitor
    with ExitStack() as stack:
        frames: Iterator[Frame]
        if job.background is not None and job.threshold is not None:
            frames = stack.enter_context(closing(source.frames(span, monitor)))
            first = next(frames)
            frames, study = chain([first], frames), study_given(first, reading, job)
        else:
            if source.rereadable:
                source = Cached(source)
            else:
                received = monitor.track("Receiving", source.frames(span, monitor), None)
                source = Replay(source, stack.enter_context(FrameStore(memory=0)), received)
            study = study_footage(source, reading, job)
            frames = stack.enter_context(closing(source.frames(span, monitor)))

        stack.enter_context(serial_blas())
        judge = Judge(study, job, at_once=not source.rereadable)
        fitting = of_size(frames, study.layout.size, source, monitor)
        yield _Pass(judge, fitting, job, source.expected_count(span))
        if judge.lost:
            monitor.warn(
                f"{counted(judge.lost, 'frame')} could not be found in the scene, and got an "
                "empty mask. Use window for a camera that travels, or across a cut"
            )


@dataclass(frozen=True)
class _Batch:
    frames: list[Frame]
    wanted: slice  # of them; the others are only neighbours


def _batches(frames: Iterator[Frame], length: int) -> Iterator[_Batch]:
    """Each begins with a run of the judge's, so the results are the same as in one process."""
    batch, start = list(islice(frames, length + OVERLAP)), 0
    while more := list(islice(frames, length)):
        yield _Batch(batch, slice(start, length + 1))
        batch, start = batch[length:] + more, 1
    yield _Batch(batch, slice(start, None))


def _prepared(
    judge: Judge, prepare: Callable[[Foreground], T], batch: _Batch
) -> tuple[list[T], int]:
    """The batch's results, and how many of its frames were lost."""
    judge.lost = 0
    return [*map(prepare, judge.results(batch.frames, batch.wanted))], judge.lost


def _unpacked(
    batches: Generator[tuple[list[T], int], None, None], judge: Judge
) -> Generator[T, None, None]:
    with closing(batches):
        for results, lost in batches:
            judge.lost += lost
            yield from results
