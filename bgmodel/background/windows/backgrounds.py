"""One background for each stretch of a long recording."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Unpack

from bgmodel.background.pipeline import estimate_source
from bgmodel.background.result import Background
from bgmodel.background.tracing import open_trace
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import EstimateOptions, Position, spelled_out
from bgmodel.core.settings import Model, Reading, Span, Window
from bgmodel.core.text import counted
from bgmodel.io.sources import Footage, FrameSource, open_footage
from bgmodel.removal import Removal
from bgmodel.subspace.fitting import check_available

from .stretches import StretchSource, stretches

ANNOUNCED = 5  # stretches whose warnings are announced; a day's recording would bury the terminal


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch(Background):
    """The empty scene during one stretch of a recording."""

    start: int
    """The number of the stretch's first frame in the input, from 0."""
    time: float | None
    """That frame's time in seconds, if the input has timestamps."""

    def summary(self) -> dict[str, Any]:
        return {"start": self.start, "time": self.time, **super().summary()}


@spelled_out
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

    Each is what `estimate` gives for that stretch, in the same memory. A last stretch of under
    half a window is first lengthened to that, or to 100 frames, with the frames before it.
    """
    model, reading = Model.of(options, options.get("refine")), Reading.of(options)
    length, removal = Window.parse(window), Removal.of(options)
    source = removal.intake(open_footage(footage, reading), reading)
    monitor = Monitor(progress, trace=open_trace(options.get("trace"), source))
    return estimate_stretches(source, length, model, reading, monitor, removal)


def estimate_stretches(
    source: FrameSource,
    window: Window,
    model: Model,
    reading: Reading,
    monitor: Monitor,
    removal: Removal,
) -> Generator[Stretch, None, None]:
    """The settings are checked now, and the source is read as the results are asked for."""
    check_available(model)
    expected = _expected_stretches(source, reading.span, window)
    removal.check_available()
    whole = replace(reading, span=Span())

    def estimate(part: FrameSource, number: int) -> Background:
        own = Monitor(announce=False, trace=monitor.trace.part(number))
        return estimate_source(part, model, whole, own, removal)

    return _estimate_each(
        stretches(source, reading.span, window, monitor), estimate, expected, monitor
    )


def _expected_stretches(source: FrameSource, span: Span, window: Window) -> int | None:
    frames, each = source.expected_count(span), window.frames(source.rate)
    return -(-frames // each) if frames else None


def _estimate_each(
    parts: Generator[StretchSource, None, None],
    estimate: Callable[[FrameSource, int], Background],
    expected: int | None,
    monitor: Monitor,
) -> Generator[Stretch, None, None]:
    doubted = 0
    with closing(parts):
        for number, part in enumerate(monitor.track("Stretches", parts, expected)):
            result = estimate(part, number)
            # Only reading a stretch shows that it is too short, but so short a one costs little.
            if longer := part.lengthened():
                result = estimate(longer, number)
            doubted += bool(result.warnings)
            for warning in result.warnings if doubted <= ANNOUNCED else ():
                monitor.warn(f"the stretch from frame {part.start}: {warning}")
            yield Stretch(**vars(result), start=part.start, time=part.time)
    if doubted > ANNOUNCED:
        monitor.warn(f"{counted(doubted - ANNOUNCED, 'later background')} had warnings too")
