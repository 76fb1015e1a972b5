"""Reading an input into a clip: how much of it to decode, and which frames to keep."""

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
from bgmodel.io.sources import Census, FrameSource, Skim

from .clip import Clip, Sample
from .first_sights import FirstSights
from .missing import replace_nan_in_place
from .motion import Glance, glances
from .sampler import Sampler
from .store import FrameStore

DEFAULT_FRAMES = 200  # These settle what the scene is.
MOST_FRAMES = 500  # Further ones help a little where the scene is seldom clear,
CHEAP_BYTES = 30 * 10**6  # so they are kept while all frames fit in this.
EVERY_FRAME = 10**9  # more than any input has
FEWEST_FRAMES = 32  # the default's floor, however large the frames are
STORE_BUDGET = 3 * 10**9  # bytes of memory and disk that the default may fill
PLENTY = 100 * 10**6  # bytes, beyond which the default thins a calm video
CALM_RATE = 5  # frames a second that it then keeps; nearer ones say much the same
CALM = 0.1  # share of the cells that may move in a calm video's typical frame
MOVES = 0.05  # change of a cell, as a share of the brightest, from which it moves
SKIM_ABOVE = 15  # times the frames to keep: a longer input is not decoded whole
SPARE_FRAMES_RATIO = 2.5  # times the frames to keep: a longer video can spare some of its frames
SKIM_RUN = 4  # frames decoded for each one kept, when skimming
MOTION_RATE = 30  # per second: faster footage is compared over more frames, so motion shows
LONGEST_LAG = 4  # frames; each is held in memory


def read_clip(source: FrameSource, reading: Reading, store: FrameStore) -> Clip:
    """Sample the span into the store, keeping the frames of the prevailing size.

    Without `max_frames`, the number kept follows the footage.
    """
    if reading.every_frame and reading.max_frames is None:
        reading = replace(reading, max_frames=EVERY_FRAME)
    span, max_frames = reading.span, reading.max_frames
    sights = FirstSights()
    sample = partial(_sample, source, reading, store, sights)
    expected = source.expected_count(span)
    samplers, census, length = sample(expected)
    if source.rereadable and expected and expected > max(2 * length, max_frames or MOST_FRAMES):
        # The header promised far more than there is, so the sample is too thin.
        store.clear()
        samplers, census, length = sample(length)

    size = census.prevailing
    census.warn_about_others(size, source)
    clip = _convert_in_place(
        Clip(store, samplers[size].items, census.counts[size], first_sights=sights.frame())
    )
    return replace_nan_in_place(clip) if any(sample.has_nan for sample in clip.samples) else clip


def _sample(
    source: FrameSource,
    reading: Reading,
    store: FrameStore,
    sights: FirstSights,
    expected: int | None,
) -> tuple[dict[Size, Sampler[Sample]], Census, int]:
    """One pass. Returns a sample of each size, their census, and the span's length in frames."""
    span, max_frames = reading.span, reading.max_frames

    def keep(glance: Glance) -> Sample:
        frame = glance.frame
        address, has_nan = store.put(frame.unfilled()), frame.missing is not None
        sample = Sample(address, frame.layout, frame.index, glance.cells, glance.motion, has_nan)
        return replace(sample, ignored=frame.ignored) if frame.ignored else sample

    def release(sample: Sample) -> None:
        store.release(sample.address, sample.layout)

    runs = max(max_frames or 0, DEFAULT_FRAMES)
    skim = None
    if expected and expected > SKIM_ABOVE * runs:
        skim = Skim(SKIM_RUN * runs / expected, expected / runs)
    elif expected and expected > SPARE_FRAMES_RATIO * runs and source.is_video:
        skim = Skim()
    lag = min(max(1, round((source.rate or 0) / MOTION_RATE)), LONGEST_LAG)

    samplers: dict[Size, Sampler[Sample]] = {}
    census = Census()
    first, length = None, 0
    seconds = expected / source.rate if expected and source.rate else 0
    may_thin = seconds > 0 and max_frames is None
    with closing(source.frames(span, skim)) as frames:
        for glance in glances(frames, lag):
            frame = glance.frame
            first = frame.index if first is None else first
            length = frame.index - first + 1
            census.add(frame)
            sights.add(frame)
            if frame.size not in samplers:
                budget = max_frames or _default_budget(frame.layout)
                samplers[frame.size] = Sampler(budget, expected, release)
            sampler = samplers[frame.size]
            sampler.offer(length - 1, _activity(glance), partial(keep, glance))
            if may_thin and len(sampler.items) >= max(FEWEST_FRAMES, PLENTY // frame.layout.nbytes):
                _thin_if_calm(sampler, seconds)
                may_thin = False
            monitor.progress("Reading", length, expected)
    return samplers, census, length


def _default_budget(layout: Layout) -> int:
    wanted = min(MOST_FRAMES, max(DEFAULT_FRAMES, CHEAP_BYTES // layout.nbytes))
    return min(wanted, max(FEWEST_FRAMES, STORE_BUDGET // layout.nbytes))


def _thin_if_calm(sampler: Sampler[Sample], seconds: float) -> None:
    """Busy footage is left whole, because its clear views may last a single frame."""
    samples = sampler.items
    moving = [np.mean(s.motion > MOVES * s.cells.max()) for s in samples if s.motion is not None]
    if 2 * sum(share < CALM for share in moving) > len(samples):
        sampler.tighten(max(len(samples), math.ceil(seconds * CALM_RATE)))


def _activity(glance: Glance) -> float:
    """The root makes this follow the area that moves more than how strongly it does."""
    return math.inf if glance.motion is None else float(np.sqrt(glance.motion).mean())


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
