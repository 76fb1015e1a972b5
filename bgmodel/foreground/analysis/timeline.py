"""How much of the picture is foreground over time, in a bounded number of bins."""

from dataclasses import dataclass, field

from .presence import Presence

BINS = 400  # at most


@dataclass
class Timeline:
    peaks: list[float] = field(default_factory=list)  # the largest share in each bin
    step: int = 1  # frames in a bin
    first: Presence | None = None
    last: Presence | None = None
    active: int = 0  # frames with any foreground

    def add(self, frame: Presence) -> None:
        self.first, self.last = self.first or frame, frame
        self.active += frame.share > 0
        while (place := (frame.index - self.first.index) // self.step) >= BINS:
            self.peaks = [max(self.peaks[n : n + 2]) for n in range(0, len(self.peaks), 2)]
            self.step *= 2
        self.peaks += [0] * (place + 1 - len(self.peaks))
        self.peaks[place] = max(self.peaks[place], frame.share)
