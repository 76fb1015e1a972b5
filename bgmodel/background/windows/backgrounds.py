"""Estimate one background for each stretch of a long recording."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Unpack

from bgmodel.background.pipeline import estimate_source
from bgmodel.background.request import Request
from bgmodel.background.result import Background
from bgmodel.core import monitor
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import EstimateOptions, Position, spelled_out
from bgmodel.core.settings import Span, WindowLength
from bgmodel.core.text import counted
from bgmodel.io.sources import Footage, FrameSource
from bgmodel.removal.remover import check_models
from bgmodel.subspace.fitting import check_available

from .stretches import StretchSource, stretches

# stretches whose warnings are announced; a day's recording would bury the terminal
ANNOUNCED_STRETCHES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch(Background):
    """This is the empty scene during one stretch of a recording."""

    start: int
    """This is the number of the stretch's first frame in the input, from 0."""
    time: float | None
    """This is that frame's time in seconds, or None if the input has no timestamps."""

    def summary(self) -> dict[str, Any]:
        return {"start": self.start, "time": self.time, **super().summary()}


@spelled_out("estimate")
def backgrounds(
    footage: Footage,
    *,
    window: Position,
    progress: Progress | None = None,
    **options: Unpack[EstimateOptions],
) -> Generator[Stretch, None, None]:
    """Yield a background for each stretch of a recording, as soon as the stretch has been read.

    Args:
        footage: Anything that `estimate` takes. It is read once, and may be endless.
        window: The length of a stretch: a number of frames, or a time such as '90s' or '10m'.
        progress: As for `estimate`. Its steps are the stretches.

    Yields:
        A `Stretch` for each: a `Background` with its first frame's number and time.

    Each is what `estimate` gives for that stretch, in the same memory. A last stretch of under
    half a window is first lengthened to that, or to 100 frames, with the frames before it.
    """
    request, length = Request.of(options), WindowLength.parse(window)
    source = request.open(footage)
    return request.monitor(source, progress).watching(estimate_stretches(source, length, request))


def estimate_stretches(
    source: FrameSource, window: WindowLength, request: Request
) -> Generator[Stretch, None, None]:
    """Check the settings now, and read the source as the results are asked for."""
    check_available(request.model)
    span = request.reading.span
    expected = _expected_stretches(source, span, window)
    check_models(request.removal)
    whole = replace(request, reading=replace(request.reading, span=Span()))

    def estimate(part: FrameSource, number: int) -> Background:
        with Monitor(silent=True, trace=monitor.current().trace.part(number)):
            return estimate_source(part, whole)

    return _estimate_each(stretches(source, span, window), estimate, expected)


def _expected_stretches(source: FrameSource, span: Span, window: WindowLength) -> int | None:
    frames, each = source.expected_count(span), window.frames(source.rate)
    return -(-frames // each) if frames else None


def _estimate_each(
    parts: Generator[StretchSource, None, None],
    estimate: Callable[[FrameSource, int], Background],
    expected: int | None,
) -> Generator[Stretch, None, None]:
    """Yield each stretch's background, and pass on the warnings of the first few."""
    doubted = 0
    with closing(parts):
        for number, part in enumerate(monitor.track("Stretches", parts, expected)):
            result = estimate(part, number)
            # Only reading a stretch shows that it is too short, but so short a one costs little.
            if longer := part.lengthened():
                result = estimate(longer, number)
            doubted += bool(result.warnings)
            for warning in result.warnings if doubted <= ANNOUNCED_STRETCHES else ():
                monitor.warn(f"the stretch from frame {part.start}: {warning}")
            yield Stretch(**vars(result), start=part.start, time=part.time)
    if doubted > ANNOUNCED_STRETCHES:
        monitor.warn(
            f"{counted(doubted - ANNOUNCED_STRETCHES, 'later background')} had warnings too"
        )
