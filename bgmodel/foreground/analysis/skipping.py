"""Summarise the frames for events, without segmenting all those in the middle of a long event.

If objects move at the start, in the middle and at the end of a run of frames, no event can begin
or end within it. Its other frames then repeat the last one that was segmented.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice

from bgmodel.core.arrays import Mask
from bgmodel.core.frames import Frame
from bgmodel.foreground.stages import Classified, Stages
from bgmodel.foreground.subtraction import Subtraction

from .clock import Length
from .resting import differ
from .summary import MaskSummary

FEWEST_FRAMES = 250  # of an input, below which every frame is segmented
SHORTEST_RUN = 8  # frames, of which five are segmented
SLOWEST_RATE = 10  # frames a second. At a slower rate, a few frames are a pause or an event.

Seen = tuple[MaskSummary, Mask | None]  # with the frame's rejected tiles


def mask_summaries(run: Subtraction, gap: Length) -> Generator[MaskSummary, None, None]:
    """Yield a summary of each frame's mask. Frames are skipped only if that cannot hide a `gap`."""
    rate, count = run.source.rate or 0, run.source.expected_count(run.reading.span) or 0
    is_long = rate >= SLOWEST_RATE and count >= FEWEST_FRAMES
    may_skip = is_long and min(gap.frames, gap.seconds * rate) > SHORTEST_RUN
    return run.mapped(MaskSummary.of, offline_work=_skipping if may_skip else None)


def _skipping(stages: Stages, frames: list[Frame]) -> Iterator[Seen]:
    """Summarise a run of frames, from only five of them if objects move throughout."""
    in_turn = map(_seen, stages.run(frames))
    start = [*islice(in_turn, 2)]
    if len(frames) < SHORTEST_RUN or not _moves(start):
        return chain(start, in_turn)
    middle, *end = map(_seen, stages.run([frames[len(frames) // 2], *frames[-2:]]))
    if not (middle[0].share and _moves(end)):
        return chain(start, in_turn)
    return _repeated({each[0].index: each for each in (*start, middle, *end)}, frames)


def _seen(classified: Classified) -> Seen:
    return MaskSummary.of(classified.result), classified.rejected


def _moves(pair: list[Seen]) -> bool:
    """Return whether both frames hold objects, and those have moved in between."""
    (first, _), (second, _) = pair
    return bool(first.share and second.share and differ(second, first))


def _repeated(known: dict[int, Seen], frames: list[Frame]) -> Iterator[Seen]:
    """Yield a summary for every frame, repeating the last real one for those that were skipped."""
    summary, rejected = known[frames[0].index]
    for frame in frames:
        summary, rejected = known.get(frame.index, (summary, rejected))
        yield replace(summary, index=frame.index, time=frame.time), rejected
