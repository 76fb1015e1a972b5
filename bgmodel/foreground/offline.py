"""Masks against one model of the whole input, which is read first to learn it."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from typing import TypeVar

from bgmodel.camera.geometry import View
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, conform
from bgmodel.core.frames import Frame
from bgmodel.core.processes import Crew
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Cached, FrameStore, Replay
from bgmodel.io.sources import FrameSource, of_size

from .blindness import Blindness, rejected_tiles
from .first_pass import FirstPass, first_pass, given_background
from .job import Job
from .model import Comparison, Expectation
from .results import Foreground, Preparer
from .scene import unless_slight
from .segmenter import Segmentation

T = TypeVar("T")
Judged = tuple[T, Array | None]  # a frame's result and its rejected tiles; None if it was not found

LONGEST_RUN = 16  # frames that go to one thread, and may share one expectation
RUN_PIXELS = 4 * 10**6  # at most in a run, which bounds the memory
BATCH_PIXELS = 2**23  # that go to a helper process together
SHORTEST_BATCH = 8  # frames. Fewer are so large that threads do as well, in less memory.
LONGEST_BATCH = 48  # frames; with more, one helper would finish long after the others


def subtract_offline(
    source: FrameSource, reading: Reading, job: Job, learnt: FirstPass | None = None
) -> Generator[Foreground, None, None]:
    with _second_pass(source, reading, job, learnt) as second:
        yield from second.watched(second.masker.results(second.frames))


def prepare_offline(
    source: FrameSource,
    reading: Reading,
    job: Job,
    learnt: FirstPass | None,
    preparer: Preparer[T],
    crew: Crew,
) -> Generator[T, None, None]:
    """The same results, each prepared where it was made, so that no picture has to travel back."""
    with _second_pass(source, reading, job, learnt) as second:
        masker, first = second.masker, next(second.frames)
        ((example, _),) = masker.results([first])  # on a thread that ends, and frees its network
        work = partial(_prepared, masker, preparer(example))
        del example  # whose pictures would stay in memory to the end
        frames = chain([first], second.frames)
        length = min(BATCH_PIXELS // masker.pixels, LONGEST_BATCH) // masker.run * masker.run
        if crew and length >= SHORTEST_BATCH:
            batches = crew.map(work, _batched(frames, length))
        else:
            batches = parallel_map(work, _batched(frames, masker.run))
        yield from second.watched(_flattened(batches))


@dataclass(frozen=True)
class Sight:
    """A frame beside its background. It has neither view nor comparison if it was not found."""

    frame: Frame
    picture: Array
    view: View | None
    comparison: Comparison | None


@dataclass(frozen=True)
class Masker:
    """Makes the results. It can be sent to another process, and gives the same there."""

    learnt: FirstPass
    job: Job
    at_once: bool  # no frame waits for a run to fill, as suits a stream

    @property
    def pixels(self) -> int:
        return self.learnt.layout.width * self.learnt.layout.height

    @cached_property
    def run(self) -> int:
        return 1 if self.at_once else max(1, min(LONGEST_RUN, RUN_PIXELS // self.pixels))

    def results(self, frames: Iterable[Frame]) -> Generator[Judged[Foreground], None, None]:
        return _flattened(parallel_map(self.one_run, _batched(iter(frames), self.run)))

    def one_run(self, frames: list[Frame]) -> list[Judged[Foreground]]:
        return [*map(self.judge, self.sights(frames))]

    def sights(self, frames: Iterable[Frame]) -> Iterator[Sight]:
        """A frame shares the expectation of the one before, while that holds."""
        learnt, model = self.learnt, self.learnt.model
        expected: Expectation | None = None
        view: View | None = None
        for frame in frames:
            picture = conform(frame.picture(), model.scene.picture.ndim, learnt.layout.depth)
            levelled = learnt.levels.apply(picture)
            if not (expected and model.still_holds(expected, levelled)):
                view = learnt.locate(frame)
                expected = model.expect(levelled, view if view.moved else None) if view else None
            yield Sight(frame, picture, view, Comparison(levelled, expected) if expected else None)

    def judge(self, sight: Sight) -> Judged[Foreground]:
        learnt, job, comparison = self.learnt, self.job, sight.comparison
        if comparison:
            found = job.segmenter(learnt.levels).segment(comparison)
        else:
            found = Segmentation.empty(learnt.levels.apply(sight.picture))
        aligned = learnt.aligned or bool(unless_slight(sight.view))
        view = learnt.from_home(sight.view)
        result = job.result(
            sight.frame, sight.picture, found, learnt.levels, learnt.home, view, aligned=aligned
        )
        return result, rejected_tiles(comparison, found, job) if comparison else None


@dataclass(frozen=True)
class _SecondPass:
    masker: Masker
    frames: Iterator[Frame]
    total: int | None

    def watched(self, judged: Generator[Judged[T], None, None]) -> Iterator[T]:
        """The results, with their progress and their warnings."""
        blindness = Blindness(self.masker.job, self.masker.learnt.layout.size)
        with closing(judged):
            for result, rejected in monitor.track("Subtracting", judged, self.total):
                blindness.add(rejected)
                yield result
        blindness.finish()


@contextmanager
def _second_pass(
    source: FrameSource, reading: Reading, job: Job, learnt: FirstPass | None
) -> Iterator[_SecondPass]:
    """Begin the pass that makes the masks. Unless the model is `learnt`, another comes first."""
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

        masker = Masker(learnt, job, at_once=not source.rereadable)
        fitting = of_size(frames, learnt.layout.size, source)
        yield _SecondPass(masker, fitting, source.expected_count(span))


def _prepared(
    masker: Masker, prepare: Callable[[Foreground], T], frames: list[Frame]
) -> list[Judged[T]]:
    judged = chain.from_iterable(map(masker.one_run, _batched(iter(frames), masker.run)))
    return [(prepare(result), rejected) for result, rejected in judged]


def _batched(frames: Iterator[Frame], length: int) -> Iterator[list[Frame]]:
    while batch := list(islice(frames, length)):
        yield batch


def _flattened(batches: Generator[list[T], None, None]) -> Generator[T, None, None]:
    with closing(batches):
        yield from chain.from_iterable(batches)
