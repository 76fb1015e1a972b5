"""Masks against one model of the whole input, which is read first to learn it."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, islice, repeat, starmap
from typing import TypeVar

from ..arrays import Array, conform
from ..background.subspace import cells_of, unless_slight
from ..camera import View
from ..frames import Frame
from ..sampling import FrameStore, Recording
from ..settings import Reading
from ..sources import FrameSource, of_size
from ..text import counted
from ..threads import parallel_map, serial_blas
from .comparison import Comparison, cell_side, known_cells, planes_of
from .detector import Detection, Evidence, detect, detect_fixed
from .job import Job
from .results import Foreground
from .study import Study, study_footage, study_given

T = TypeVar("T")

LONGEST_RUN = 16  # frames that go to a thread together, and may share one background
RUN_PIXELS = 4 * 10**6  # at most in a run, which bounds the memory


def subtract_offline(
    source: FrameSource, reading: Reading, job: Job
) -> Generator[Foreground, None, None]:
    span, monitor = reading.span, job.monitor
    with ExitStack() as stack:
        frames: Iterator[Frame]
        if job.background is not None and job.threshold is not None:
            frames = stack.enter_context(closing(source.frames(span, monitor)))
            first = next(frames)
            frames, study = chain([first], frames), study_given(first, reading, job)
        else:
            if not source.rereadable:
                source = Recording(source, span, stack.enter_context(FrameStore(memory=0)), monitor)
            study = study_footage(source, reading, job)
            frames = stack.enter_context(closing(source.frames(span, monitor)))

        stack.enter_context(serial_blas())
        judge = _Judge(study, job)
        fitting = of_size(frames, study.layout.size, source, monitor)
        width, height = study.layout.size
        length = min(LONGEST_RUN, RUN_PIXELS // (width * height)) if source.rereadable else 1
        runs = stack.enter_context(closing(parallel_map(judge.weigh, _runs(fitting, length or 1))))
        weighed = chain.from_iterable(runs)
        paired = _with_neighbours(weighed) if study.thresholds else zip(weighed, repeat([]))
        results = starmap(judge.decide, paired)
        yield from monitor.track("Subtracting", results, source.expected_count(span))
        if judge.lost:
            monitor.warn(
                f"{counted(judge.lost, 'frame')} could not be found in the scene; "
                "their masks are empty. Use window for a camera that travels, or across a cut"
            )


@dataclass(frozen=True)
class _Weighed:
    frame: Frame
    picture: Array
    finding: Evidence | Detection  # a detection, if the neighbours cannot change it
    moved: bool = False
    lost: bool = False


@dataclass(frozen=True)
class _Fitted:
    """The scene as one frame saw it. It serves the next, until the light or the view changes."""

    cells: Array  # of that frame
    view: View
    expected: Array
    planes: Array  # of `expected`
    thresholds: Array | None
    known: Array | None


class _Judge:
    def __init__(self, study: Study, job: Job) -> None:
        self.lost = 0
        self._study, self._job, self._rules = study, job, job.rules(study.levels)

    def weigh(self, run: list[Frame]) -> list[_Weighed]:
        """All that can be done for each frame without its neighbours, on any thread."""
        study, weighed, fitted = self._study, [], None
        for frame in run:
            picture = conform(frame.picture(), study.scene.picture.ndim, study.layout.depth)
            levelled = study.levels.apply(picture)
            if fitted := self._fit(frame, levelled, fitted):
                finding = self._finding(levelled, fitted)
                weighed.append(_Weighed(frame, picture, finding, fitted.view.moved))
            else:
                weighed.append(_Weighed(frame, picture, Detection.empty(levelled), lost=True))
        return weighed

    def _fit(self, frame: Frame, picture: Array, earlier: _Fitted | None) -> _Fitted | None:
        """None if the frame cannot be found in the scene."""
        study, cells = self._study, cells_of(picture)
        at_home = earlier and not unless_slight(earlier.view)
        if earlier and at_home and not study.scene.tells_apart(cells, earlier.cells):
            return earlier
        if (view := study.locate(frame)) is None:
            return None
        moved = view if view.moved else None
        expected = study.scene.expected(picture, moved)
        planes = planes_of(expected, cell_side(expected))
        size = planes.shape[2], planes.shape[1]
        thresholds = study.thresholds.at(size, moved) if study.thresholds else None
        return _Fitted(cells, view, expected, planes, thresholds, known_cells(moved, size))

    def _finding(self, picture: Array, fitted: _Fitted) -> Evidence | Detection:
        comparison = Comparison.of(picture, fitted.expected, cell_side(picture), fitted.planes)
        if fitted.thresholds is None:
            return detect_fixed(comparison, fitted.known, self._rules)
        return Evidence.of(comparison, fitted.thresholds, fitted.known)

    def decide(self, weighed: _Weighed, neighbours: list[_Weighed]) -> Foreground:
        finding, study = weighed.finding, self._study
        if isinstance(finding, Evidence):
            others = [each.finding for each in neighbours if isinstance(each.finding, Evidence)]
            finding = detect(finding, others, self._rules)
        self.lost += weighed.lost
        aligned = study.aligned or weighed.moved
        return self._job.result(
            weighed.frame, weighed.picture, finding, study.levels, aligned=aligned
        )


def _runs(frames: Iterator[Frame], length: int) -> Iterator[list[Frame]]:
    while run := list(islice(frames, length)):
        yield run


def _with_neighbours(items: Iterable[T]) -> Iterator[tuple[T, list[T]]]:
    """Each item, and those just before and after it."""
    before: list[T] = []
    current: list[T] = []
    for item in items:
        if current:
            yield current[0], [*before, item]
        before, current = current, [item]
    if current:
        yield current[0], before
