"""How a job tells its caller about progress, doubts and decisions, without printing."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from .errors import BgmodelWarning

NOT_CALLERS = ("bgmodel", "contextlib", "functools", "sklearn")  # packages between us and them

T = TypeVar("T")
Progress = Callable[[str, int, int | None], None]
"""Called with the name of a stage, the steps done, and their total if it is known."""


class Trace:
    """Hears what each stage has decided. This one does nothing; `tracing/` has one that draws."""

    def report(self, decision: object) -> None:
        """Take a stage's own result, as it is."""

    def part(self, number: int) -> "Trace":
        """Return the trace for one stretch of a recording."""
        return self


class Monitor:
    """Passes progress on and collects warnings, each distinct message once.

    With `announce`, a warning is also raised as a Python warning when it occurs. Notes say
    what the user should know though nothing is wrong, and are shared by all branches.
    """

    def __init__(
        self, progress: Progress | None = None, *, announce: bool = True, trace: Trace | None = None
    ) -> None:
        self.trace = trace or Trace()
        self.progress: Progress = progress or _unreported
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._announce = announce

    def branch(self) -> "Monitor":
        """A monitor for one of several results. It has the warnings so far, and keeps its own."""
        branch = Monitor(self.progress, announce=self._announce, trace=self.trace)
        branch.warnings, branch.notes = [*self.warnings], self.notes
        return branch

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if self._announce:
                warnings.warn(message, BgmodelWarning, stacklevel=_caller_level())

    def track(self, stage: str, steps: Iterable[T], total: int | None) -> Iterator[T]:
        """Yield `steps`, reporting each as done when the next one is asked for."""
        self.progress(stage, 0, total)
        for done, step in enumerate(steps, start=1):
            yield step
            self.progress(stage, done, total)


def _unreported(stage: str, done: int, total: int | None) -> None:
    pass


def _caller_level() -> int:
    """How far up the stack, from the function that asks, the first line outside bgmodel lies."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in NOT_CALLERS:
        frame, level = frame.f_back, level + 1
    return level
