"""Make masks against one model of the whole input, which is read first to learn it."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from typing import TypeVar

from bgmodel.core import monitor
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import Frame
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Cached, FrameStore, Replay
from bgmodel.io.sources import FrameSource, of_size

from .first_pass import FirstPass, first_pass, given_background
from .job import Job
from .missed_detections import MissedDetectionCheck
from .results import Foreground
from .stages import Stages

T = TypeVar("T")
Begin = Callable[[Foreground], None]
RunWork = Callable[[Stages, list[Frame]], Iterable[tuple[T, Mask | None]]]
"""This makes something of each frame of a run, and gives it with the frame's rejected tiles."""

# Each thread holds a run of frames and the network's buffers. These keep all under 1 GB.
MOST_THREADS, LARGE_PIXELS, THREADS_FOR_LARGE = 4, 2_500_000, 2


def each_result(function: Callable[[Foreground], T]) -> RunWork[T]:
    """Return the work that applies a function to each result, on the thread that made it."""
    return lambda stages, run: ((function(each.result), each.rejected) for each in stages.run(run))


def subtract_offline(
    source: FrameSource,
    reading: Reading,
    job: Job,
    learnt: FirstPass | None,
    work: RunWork[T],
    begin: Begin | None,
) -> Generator[T, None, None]:
    """Learn the model unless it is given, and then do the work on all runs, on several threads."""
    with _second_pass(source, reading, job, learnt) as (stages, frames, total):
        if begin:
            frames = chain([first := next(frames)], frames)
            begin(next(stages.run([first])).result)
        width, height = size = stages.learnt.layout.size
        threads = THREADS_FOR_LARGE if width * height > LARGE_PIXELS else MOST_THREADS
        runs, missed = stages.runs(frames), MissedDetectionCheck(job, size)
        with closing(parallel_map(lambda run: [*work(stages, run)], runs, threads)) as done:
            for result, rejected in monitor.track("Subtracting", chain.from_iterable(done), total):
                missed.add(rejected)
                yield result
        missed.finish()


@contextmanager
def _second_pass(
    source: FrameSource, reading: Reading, job: Job, learnt: FirstPass | None
) -> Iterator[tuple[Stages, Iterator[Frame], int | None]]:
    """Give the stages, the frames and their number. Without a model, a first pass learns one."""
    span = reading.span
    with ExitStack() as stack:
        frames: Iterator[Frame]
        if learnt:
            frames = stack.enter_context(closing(source.frames(span)))
        elif job.background is not None and job.threshold is not None:
            frames = stack.enter_context(closing(source.frames(span)))
            first = next(frames)
            frames, learnt = chain([first], frames), given_background(first, reading, job)
        else:
            if source.rereadable:
                source = Cached(source)
            else:
                received = monitor.track("Receiving", source.frames(span), None)
                source = Replay(source, stack.enter_context(FrameStore(memory=0)), received)
            learnt = first_pass(source, reading, job)
            frames = stack.enter_context(closing(source.frames(span)))

        stages = Stages(learnt, job, at_once=not source.rereadable)
        yield stages, of_size(frames, learnt.layout.size, source), source.expected_count(span)
