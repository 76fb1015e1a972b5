"""How a job tells its caller about progress and doubts, without printing."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from .errors import BgmodelWarning

T = TypeVar("T")
Progress = Callable[[str, int, int | None], None]
"""Called with the name of a stage, the steps done, and their total if it is known."""


class Monitor:
    """Passes progress on and collects warnings, each distinct message once.

    With `announce`, a warning is also raised as a Python warning when it occurs.
    """

    def __init__(self, progress: Progress | None = None, *, announce: bool = True) -> None:
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.warnings: list[str] = []
        self._announce = announce

    def branch(self) -> "Monitor":
        """A monitor for one part of a job, with a list of warnings of its own."""
        return Monitor(self.progress, announce=self._announce)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if self._announce:
                warnings.warn(message, BgmodelWarning, stacklevel=2)

    def track(self, stage: str, steps: Iterable[T], total: int | None) -> Iterator[T]:
        """Yield `steps`, reporting each as done when the next one is asked for."""
        self.progress(stage, 0, total)
        for done, step in enumerate(steps, start=1):
            yield step
            self.progress(stage, done, total)
