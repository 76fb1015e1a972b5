"""The presences that events need, without judging every frame in the middle of a long event.

If objects move at the start, in the middle and at the end of a run of frames, no event can begin
or end within it. Its other frames then repeat the last one that was judged.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice

from bgmodel.core.arrays import Mask
from bgmodel.core.frames import Frame
from bgmodel.foreground.stages import Judged, Stages
from bgmodel.foreground.subtraction import Subtraction

from .clock import Length
from .presence import Presence
from .resting import differ

FEWEST_FRAMES = 250  # of an input, below which every frame is judged
SHORTEST_RUN = 8  # frames, of which five are judged
SLOWEST_RATE = 10  # frames a second. At a slower rate, a few frames are a pause or an event.

Seen = tuple[Presence, Mask | None]  # with the frame's rejected tiles


def presences(run: Subtraction, gap: Length) -> Generator[Presence, None, None]:
    """Yield one for each frame. Frames are skipped only if that cannot hide a pause of `gap`."""
    rate, count = run.source.rate or 0, run.source.expected_count(run.reading.span) or 0
    is_long = rate >= SLOWEST_RATE and count >= FEWEST_FRAMES
    may_skip = is_long and min(gap.frames, gap.seconds * rate) > SHORTEST_RUN
    return run.mapped(Presence.of, offline_work=_skipping if may_skip else None)


def _skipping(stages: Stages, frames: list[Frame]) -> Iterator[Seen]:
    in_turn = map(_seen, stages.run(frames))
    start = [*islice(in_turn, 2)]
    if len(frames) < SHORTEST_RUN or not _moves(start):
        return chain(start, in_turn)
    middle, *end = map(_seen, stages.run([frames[len(frames) // 2], *frames[-2:]]))
    if not (middle[0].share and _moves(end)):
        return chain(start, in_turn)
    return _repeated({each[0].index: each for each in (*start, middle, *end)}, frames)


def _seen(judged: Judged) -> Seen:
    return Presence.of(judged.result), judged.rejected


def _moves(pair: list[Seen]) -> bool:
    (first, _), (second, _) = pair
    return bool(first.share and second.share and differ(second, first))


def _repeated(judged: dict[int, Seen], frames: list[Frame]) -> Iterator[Seen]:
    presence, rejected = judged[frames[0].index]
    for frame in frames:
        presence, rejected = judged.get(frame.index, (presence, rejected))
        yield replace(presence, index=frame.index, time=frame.time), rejected
