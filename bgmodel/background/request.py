"""Parse what a call's options ask of a background."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sources import Footage, FrameSource, PathLike, open_footage
from bgmodel.removal import Removal, source_for_removal

from .tracing import open_trace


@dataclass(frozen=True)
class Request:
    """A request has the options, parsed and with their defaults.

    Any pictures in them have been read.
    """

    model: Model
    reading: Reading
    removal: Removal
    trace: PathLike | None

    @classmethod
    def of(cls, options: Any, *, for_masks: bool = False) -> Self:
        """Parse a mapping of options, which `options.validate` has passed."""
        model = Model.of(options, for_masks=for_masks)
        return cls(model, Reading.of(options), Removal.of(options), options.get("trace"))

    def open(self, footage: Footage) -> FrameSource:
        """Open the footage as the pipeline needs it, and refuse what does not fit it."""
        return source_for_removal(open_footage(footage, self.reading), self.reading, self.removal)

    def monitor(
        self, source: FrameSource, progress: Progress | None = None, *inputs: Path
    ) -> Monitor:
        """Make the run's monitor. Its trace may replace neither the source nor the other inputs."""
        return Monitor(progress, trace=open_trace(self.trace, source, *inputs))
