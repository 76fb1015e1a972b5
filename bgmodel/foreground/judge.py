"""Judging frames against a scene that has been studied."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from typing import TypeVar

from ..background.subspace import cells_of, unless_slight
from ..core.arrays import Array, conform
from ..core.monitor import Monitor
from ..core.threads import parallel_map
from ..frames import Frame
from ..geometry import View
from .comparison import Comparison, cell_side, known_cells, planes_of
from .detector import Detection, Evidence, detect, detect_fixed
from .job import Job
from .results import Foreground
from .study import Study

T = TypeVar("T")

LONGEST_RUN = 16  # frames that are weighed together, and may share one background
RUN_PIXELS = 4 * 10**6  # at most in a run, which bounds the memory


@dataclass(frozen=True)
class _Weighed:
    frame: Frame
    picture: Array
    finding: Evidence | Detection  # a detection, if the neighbours cannot change it
    moved: bool = False
    lost: bool = False


@dataclass(frozen=True, eq=False)
class _Sight:
    """How one frame saw the scene. It serves the next, until the light or the view changes."""

    picture: Array  # in levels
    cells: Array
    view: View


@dataclass(frozen=True)
class _Fitted:
    """The scene's model, fitted to a sight."""

    expected: Array
    planes: Array  # of `expected`
    thresholds: Array | None
    known: Array | None


class Judge:
    """With `at_once`, no frame waits for a run to fill, as suits a stream."""

    def __init__(self, study: Study, job: Job, *, at_once: bool = False) -> None:
        self.lost = 0  # frames so far that could not be found in the scene
        self.pixels = study.layout.width * study.layout.height
        self.run = 1 if at_once else max(1, min(LONGEST_RUN, RUN_PIXELS // self.pixels))
        self._study, self._rules = study, job.rules(study.levels)
        self._job = replace(job, monitor=Monitor())  # the caller's cannot go to another process

    def results(
        self, frames: Iterable[Frame], wanted: slice = slice(None)
    ) -> Generator[Foreground, None, None]:
        with closing(parallel_map(self._weigh, _runs(iter(frames), self.run))) as runs:
            weighed = chain.from_iterable(runs)
            pairs = (
                _with_neighbours(weighed) if self._study.thresholds else zip(weighed, repeat([]))
            )
            for each, neighbours in islice(pairs, wanted.start, wanted.stop):
                self.lost += each.lost
                yield self._decide(each, neighbours)

    def alone(self, frame: Frame) -> Foreground:
        """One frame's result, without the word of its neighbours."""
        return self._decide(self._weigh([frame])[0], [])

    def _weigh(self, run: list[Frame]) -> list[_Weighed]:
        """All that can be done for each frame without its neighbours, on any thread.

        Each step is taken for the whole run, which keeps its code in the processor's cache.
        """
        study = self._study
        pictures = [conform(f.picture(), study.scene.picture.ndim, study.layout.depth) for f in run]
        levelled = [study.levels.apply(picture) for picture in pictures]
        sights = list(self._sights(run, levelled))
        fits = {sight: self._fit(sight) for sight in dict.fromkeys(sights) if sight}
        return [
            _Weighed(
                frame, picture, self._finding(levels, fits[sight]), bool(unless_slight(sight.view))
            )
            if sight
            else _Weighed(frame, picture, Detection.empty(levels), lost=True)
            for frame, picture, levels, sight in zip(run, pictures, levelled, sights, strict=True)
        ]

    def _sights(self, run: list[Frame], pictures: list[Array]) -> Iterator[_Sight | None]:
        """None for a frame that cannot be found in the scene."""
        study, sight = self._study, None
        for frame, picture in zip(run, pictures, strict=True):
            cells = cells_of(picture)
            if (
                not sight
                or unless_slight(sight.view)
                or study.scene.tells_apart(cells, sight.cells)
            ):
                view = study.locate(frame)
                sight = _Sight(picture, cells, view) if view else None
            yield sight

    def _fit(self, sight: _Sight) -> _Fitted:
        study, moved = self._study, sight.view if sight.view.moved else None
        expected = study.scene.expected(sight.picture, moved, sight.cells)
        planes = planes_of(expected, cell_side(expected))
        size = planes.shape[2], planes.shape[1]
        thresholds = study.thresholds.at(size, moved) if study.thresholds else None
        return _Fitted(expected, planes, thresholds, known_cells(moved, size))

    def _finding(self, picture: Array, fitted: _Fitted) -> Evidence | Detection:
        comparison = Comparison.of(picture, fitted.expected, cell_side(picture), fitted.planes)
        if fitted.thresholds is None:
            return detect_fixed(comparison, fitted.known, self._rules)
        return Evidence.of(comparison, fitted.thresholds, fitted.known)

    def _decide(self, weighed: _Weighed, neighbours: list[_Weighed]) -> Foreground:
        finding, study = weighed.finding, self._study
        if isinstance(finding, Evidence):
            others = [each.finding for each in neighbours if isinstance(each.finding, Evidence)]
            finding = detect(finding, others, self._rules)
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
