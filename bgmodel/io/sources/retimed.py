"""Footage at a frame rate that the user gives, in place of any times of its own."""

import math
from contextlib import closing
from dataclasses import replace

from bgmodel.core.settings import EARLY, Span

from .source import Frames, FrameSource, Proxy, Skim


class Retimed(Proxy):
    rate: float

    def __init__(self, source: FrameSource, rate: float) -> None:
        super().__init__(source)
        self.rate, self.rereadable, self.files = rate, source.rereadable, source.files
        self.parts = ()  # their clocks no longer hold

    def expected_count(self, span: Span) -> int | None:
        return self._source.expected_count(self._in_frames(span))

    def paused_before(self, index: int) -> float:
        return 0

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        with closing(self._source.frames(self._in_frames(span), skim)) as frames:
            for frame in frames:
                yield replace(frame, time=frame.index / self.rate)

    def _in_frames(self, span: Span) -> Span:
        def number(limit: int | float) -> int:
            return (
                max(0, math.ceil((limit - EARLY) * self.rate))
                if isinstance(limit, float)
                else limit
            )

        return Span(number(span.start), None if span.end is None else number(span.end))
