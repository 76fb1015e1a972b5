"""Examples from real sequences: each labelled frame, beside what the library's model expects."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bgmodel.core.arrays import to_rgb
from bgmodel.core.frames import Frame, Levels
from bgmodel.core.settings import Model, Reading, Span
from bgmodel.foreground.first_pass import first_pass
from bgmodel.foreground.job import Job
from bgmodel.foreground.model import Comparison, Observation
from bgmodel.foreground.model.residuals import STATISTICS
from bgmodel.foreground.online import OnlineSubtractor
from bgmodel.foreground.segmenter import Segmentation, Segmenter, ThresholdSegmenter
from bgmodel.io.sampling import spread
from bgmodel.io.sources import open_source

from ..sequences import UNKNOWN, footage_of, labels_of, truths_of
from .example import Example

OFFLINE_FRAMES, LIVE_FRAMES = 100, 60  # at most, from one sequence
LIVE_THRESHOLD = 25  # levels. It steers the live model, so that no earlier network has a part.


def record(sequence: Path) -> list[Example]:
    """From a folder with `input/` or `video.*`, and with `groundtruth/` or `masks/`."""
    footage, truths = footage_of(sequence), truths_of(sequence)
    offline = _offline(footage, {*spread(sorted(truths), OFFLINE_FRAMES)})
    live = _live(footage, {*spread(sorted(truths), LIVE_FRAMES)})
    return [_example(each, truths[index]) for run in (offline, live) for index, each in run]


def _offline(footage: Path, wanted: set[int]) -> Iterator[tuple[int, Comparison]]:
    learnt = first_pass(open_source(footage), Reading(), Job(Model.of({})))
    model = replace(learnt.model, scale=2)  # Batches make the larger cells from these.
    for frame in _frames(footage):
        if frame.index in wanted and (view := learnt.locate(frame)):
            observation = Observation(frame, learnt.levels, learnt.layout)
            expected = model.expect(observation, view if view.moved else None)
            yield frame.index, Comparison(observation, expected)


@dataclass(frozen=True)
class _RecordingJob(Job):
    """A job that is its own segmenter, and keeps what it was last asked."""

    latest: list[Comparison] = field(default_factory=list)

    def segmenter(self, levels: Levels) -> Segmenter:
        return self

    def segment(self, comparison: Comparison) -> Segmentation:
        self.latest[:] = [comparison]
        return ThresholdSegmenter(LIVE_THRESHOLD).segment(comparison)


def _live(footage: Path, wanted: set[int]) -> Iterator[tuple[int, Comparison]]:
    job = _RecordingJob(Model.of({}))
    follower = OnlineSubtractor(job, None, align=None)
    for frame in _frames(footage):
        follower.apply(frame)
        if frame.index in wanted:
            yield frame.index, job.latest[0]


def _example(comparison: Comparison, truth: Path) -> Example:
    frame, expected = to_rgb(comparison.frame).copy(), to_rgb(comparison.expected.picture)
    labels = labels_of(truth)
    if (known := comparison.expected.known) is not None:
        beyond = comparison.enlarged(known, labels) == 0
        frame[beyond], labels[beyond] = expected[beyond], UNKNOWN
    statistics = comparison.expected.statistics
    if statistics is None:
        statistics = np.zeros((-(-len(frame) // 4), -(-frame.shape[1] // 4), STATISTICS))
    return Example(frame, expected, statistics.astype(np.float16), labels, False)


def _frames(footage: Path) -> Iterator[Frame]:
    return open_source(footage).frames(Span())
