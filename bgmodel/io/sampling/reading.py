"""Read an input into a clip: decide how much of it to decode, and which frames to keep."""

import math
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Size
from bgmodel.core.frames import Layout, thumbnail
from bgmodel.core.settings import Reading
from bgmodel.io.sources import FrameSource, SizeCounts, Skim

from .clip import Clip, Sample
from .first_observations import FirstObservations
from .missing import replace_nan_in_place
from .motion import MeasuredFrame, measured_frames
from .sampler import Sampler
from .store import FrameStore

DEFAULT_FRAMES = 200  # These settle what the scene is.
MOST_FRAMES = 500  # Further ones help a little where the scene is seldom clear,
CHEAP_BYTES = 30 * 10**6  # so they are kept while all frames fit in this.
EVERY_FRAME = 10**9  # more than any input has
FEWEST_FRAMES = 32  # the default's floor, however large the frames are
STORE_BYTES = 3 * 10**9  # bytes of memory and disk that the default may fill
THINNING_BYTES = 100 * 10**6  # bytes, beyond which the default thins a calm video
CALM_RATE = 5  # tuned; frames a second that it then keeps; nearer ones say much the same
CALM_SHARE = 0.1  # tuned; share of the cells that may move in a calm video's typical frame
MOVING_SHARE = 0.05  # tuned; change of a cell, as a share of the brightest, from which it moves
SKIM_RATIO = 15  # times the frames to keep: a longer input is not decoded whole
SPARE_FRAMES_RATIO = 2.5  # times the frames to keep: a longer video can spare some of its frames
SKIM_RUN = 4  # frames decoded for each one kept, when skimming
MOTION_RATE = 30  # per second: faster footage is compared over more frames, so motion shows
LONGEST_LAG = 4  # frames; each is held in memory


def read_clip(source: FrameSource, reading: Reading, store: FrameStore) -> Clip:
    """Sample the input into the store, keeping the frames of the commonest size.

    Args:
        source: The input.
        reading: The span to read. Without `max_frames`, the number kept follows the footage.
        store: Takes the kept frames.

    Returns:
        The kept frames in order, each with its thumbnail and its motion.
    """
    if reading.every_frame and reading.max_frames is None:
        reading = replace(reading, max_frames=EVERY_FRAME)
    span, max_frames = reading.span, reading.max_frames
    observations = FirstObservations()
    sample = partial(_sample, source, reading, store, observations)
    expected = source.expected_count(span)
    samplers, sizes, length = sample(expected)
    if source.rereadable and expected and expected > max(2 * length, max_frames or MOST_FRAMES):
        # The header promised far more than there is, so the sample is too thin.
        store.clear()
        samplers, sizes, length = sample(length)

    size = sizes.prevailing
    sizes.warn_about_others(size, source)
    clip = _convert_in_place(
        Clip(
            store, samplers[size].items, sizes.counts[size], first_observations=observations.frame()
        )
    )
    return replace_nan_in_place(clip) if any(sample.has_nan for sample in clip.samples) else clip


def _sample(
    source: FrameSource,
    reading: Reading,
    store: FrameStore,
    observations: FirstObservations,
    expected: int | None,
) -> tuple[dict[Size, Sampler[Sample]], SizeCounts, int]:
    """Make one pass over the frames.

    It returns a sample of each size, their counts, and the span's length in frames.
    """
    span, max_frames = reading.span, reading.max_frames

    def keep(measured: MeasuredFrame) -> Sample:
        frame = measured.frame
        address, has_nan = store.put(frame.unfilled()), frame.missing is not None
        sample = Sample(
            address, frame.layout, frame.index, measured.cells, measured.motion, has_nan
        )
        return replace(sample, ignored=frame.ignored) if frame.ignored else sample

    def release(sample: Sample) -> None:
        store.release(sample.address, sample.layout)

    runs = max(max_frames or 0, DEFAULT_FRAMES)
    skim = None
    if expected and expected > SKIM_RATIO * runs:
        skim = Skim(SKIM_RUN * runs / expected, expected / runs)
    elif expected and expected > SPARE_FRAMES_RATIO * runs and source.is_video:
        skim = Skim()
    lag = min(max(1, round((source.rate or 0) / MOTION_RATE)), LONGEST_LAG)

    samplers: dict[Size, Sampler[Sample]] = {}
    sizes = SizeCounts()
    first, length = None, 0
    seconds = expected / source.rate if expected and source.rate else 0
    may_thin = seconds > 0 and max_frames is None
    with closing(source.frames(span, skim)) as frames:
        for measured in measured_frames(frames, lag):
            frame = measured.frame
            first = frame.index if first is None else first
            length = frame.index - first + 1
            sizes.add(frame)
            observations.add(frame)
            if frame.size not in samplers:
                budget = max_frames or _default_budget(frame.layout)
                samplers[frame.size] = Sampler(budget, expected, release)
            sampler = samplers[frame.size]
            sampler.offer(length - 1, _activity(measured), partial(keep, measured))
            if may_thin and len(sampler.items) >= max(
                FEWEST_FRAMES, THINNING_BYTES // frame.layout.nbytes
            ):
                _thin_if_calm(sampler, seconds)
                may_thin = False
            monitor.progress("Reading", length, expected)
    return samplers, sizes, length


def _default_budget(layout: Layout) -> int:
    """Return how many frames of this layout are kept by default."""
    wanted = min(MOST_FRAMES, max(DEFAULT_FRAMES, CHEAP_BYTES // layout.nbytes))
    return min(wanted, max(FEWEST_FRAMES, STORE_BYTES // layout.nbytes))


def _thin_if_calm(sampler: Sampler[Sample], seconds: float) -> None:
    """Keep fewer frames of calm footage.

    Busy footage is left whole, as its clear views are brief.
    """
    samples = sampler.items
    moving = [
        np.mean(s.motion > MOVING_SHARE * s.cells.max()) for s in samples if s.motion is not None
    ]
    if 2 * sum(share < CALM_SHARE for share in moving) > len(samples):
        sampler.tighten(max(len(samples), math.ceil(seconds * CALM_RATE)))


def _activity(measured: MeasuredFrame) -> float:
    """Return how much moves in a frame. The root makes the area count more than the strength."""
    return math.inf if measured.motion is None else float(np.sqrt(measured.motion).mean())


def _convert_in_place(clip: Clip) -> Clip:
    """Convert the odd grey or deeper image of a folder to the layout of the others."""
    store = clip.store
    layout = Counter(sample.layout for sample in clip.samples).most_common(1)[0][0]

    def converted(sample: Sample) -> Sample:
        frame = store.frame(sample.address, sample.layout, sample.index).filled().fitted(layout)
        address = store.put(frame)
        store.release(sample.address, sample.layout)
        return Sample(address, layout, sample.index, thumbnail(frame), None, ignored=sample.ignored)

    return replace(clip, samples=[s if s.layout == layout else converted(s) for s in clip.samples])
