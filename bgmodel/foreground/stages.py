"""List the stages from a frame to its result, once the model has been learnt.

The command, the library, batches and the page all go through `Stages.run`. Frames come in runs,
within which they may share work. A run depends only on the frames' numbers, so a frame gets the
same mask whoever asks for it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import Frame

from .first_pass import FirstPass
from .job import Job
from .missed_detections import rejected_tiles
from .model import Comparison, Observation
from .results import Foreground
from .scene import unless_slight
from .segmenter import Segmentation, calm_levels

LONGEST_RUN = 16  # frames
RUN_PIXELS = 17 * 10**6  # at most in all frames of a run, which bounds the memory


@dataclass(frozen=True)
class Compared:
    """This holds a frame beside its background.

    It has neither view nor comparison if it was lost.
    """

    observation: Observation
    view: View | None
    comparison: Comparison | None


@dataclass(frozen=True)
class Classified:
    """This holds a frame's result, with what the check for missed detections needs."""

    result: Foreground
    rejected: Mask | None  # the tiles whose strong changes were not marked; None for a lost frame


@dataclass(frozen=True)
class Stages:
    """The stages work on runs of frames.

    With `at_once`, each frame is a run, so a stream never waits.
    """

    learnt: FirstPass
    job: Job
    at_once: bool = False

    @property
    def run_length(self) -> int:
        pixels = self.learnt.layout.width * self.learnt.layout.height
        return 1 if self.at_once else max(1, min(LONGEST_RUN, RUN_PIXELS // pixels))

    def runs(self, frames: Iterable[Frame]) -> Iterator[list[Frame]]:
        """Group the frames into runs, by their indices."""
        if (length := self.run_length) == 1:
            return ([frame] for frame in frames)
        return ([*run] for _, run in groupby(frames, lambda frame: frame.index // length))

    def run(self, frames: Iterable[Frame]) -> Iterator[Classified]:
        """Align, compare, segment and clean each frame of one run.

        Args:
            frames: The frames of one run, in order, all of the model's size.

        Yields:
            Each frame's result, with an (H, W) uint8 mask.
        """
        compared, found, rejected = None, None, None
        for frame in frames:
            observation = Observation(frame, self.learnt.levels, self.learnt.layout)
            if not (compared and found and self._is_still_empty(observation, compared, found)):
                compared = self.compare(observation, compared)  # aligns it too
                found = self.segment(compared)
                comparison = compared.comparison
                rejected = rejected_tiles(comparison, found, self.job) if comparison else None
            yield Classified(self.emit(replace(compared, observation=observation), found), rejected)

    def last_of(self, frames: Sequence[Frame]) -> Foreground:
        """Return what `run` gives for the last of these frames, with less work on the others.

        Where each frame differs clearly from the one before, none is skipped as empty. The earlier
        ones then matter only for the background that they share, and need no segmenting.
        """
        observations = [Observation(f, self.learnt.levels, self.learnt.layout) for f in frames]
        compared = self.compare(observations[0])
        for earlier, observation in pairwise(observations):
            expected = compared.comparison and compared.comparison.expected
            if expected and not observation.differs_from(earlier, 2 * calm_levels(expected)):
                return [*self.run(frames)][-1].result
            compared = self.compare(observation, compared)
        return self.emit(compared, self.segment(compared))

    def compare(self, observation: Observation, earlier: Compared | None = None) -> Compared:
        """Find the frame in the scene. It shares an earlier frame's background while that holds."""
        model = self.learnt.model
        expected = earlier.comparison.expected if earlier and earlier.comparison else None
        if earlier and expected and model.still_holds(expected, observation):
            return Compared(observation, earlier.view, Comparison(observation, expected))
        if (view := self.learnt.locate(observation.frame)) is None:
            return Compared(observation, None, None)
        expected = model.expect(observation, view if view.moved else None)
        return Compared(observation, view, Comparison(observation, expected))

    def segment(self, compared: Compared) -> Segmentation:
        """Classify a frame's pixels. A frame that was not found in the scene gets an empty mask."""
        if compared.comparison is None:
            return Segmentation.empty(compared.observation.levelled)
        return self.job.segmenter(self.learnt.levels).segment(compared.comparison)

    def emit(self, compared: Compared, found: Segmentation) -> Foreground:
        """Clean the mask as the user's options ask, and make the result."""
        learnt = self.learnt
        aligned = learnt.aligned or bool(unless_slight(compared.view))
        view = learnt.from_reference(compared.view)
        return self.job.result(
            compared.observation, found, learnt.background, view, aligned=aligned
        )

    def _is_still_empty(
        self, observation: Observation, earlier: Compared, found: Segmentation
    ) -> bool:
        """Return whether a frame differs only by noise from an earlier one that held nothing."""
        if self.job.threshold is not None or not (earlier.comparison and found.is_empty):
            return False
        limit = calm_levels(earlier.comparison.expected)
        return not observation.differs_from(earlier.observation, limit)
