"""Report progress, warnings, notes and decisions, all in one way.

Any code calls `monitor.warn`, `note`, `progress`, `track` or `trace`. Those go to the `Monitor`
whose `with` block is running, which collects them and passes them on to the one around it. The
outermost raises Python warnings, unless it is the command line's, which prints.

A generator must not yield inside such a block, where its consumer would find itself. It is wrapped
in `Monitor.watching` instead. `parallel_map` carries the monitor over to its threads.
"""

import inspect
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from contextvars import ContextVar, Token
from typing import Self, TypeVar

from .errors import BgmodelWarning

NOT_CALLERS = ("bgmodel", "contextlib", "functools", "sklearn")  # packages between us and them

T = TypeVar("T")
Progress = Callable[[str, int, int | None], None]
"""This is called with the name of a stage, the steps done, and their total if it is known."""


class Trace:
    """A trace is told what each stage has decided.

    This one does nothing; `tracing/` has one that draws.
    """

    def report(self, decision: object) -> None:
        """Take a stage's own result, as it is."""

    def part(self, number: int) -> "Trace":
        """Return the trace for one stretch of a recording."""
        return self


class Monitor:
    """A monitor collects each distinct warning and note once.

    A warning says that a result deserves a look. A note says what the user should know, though
    nothing is wrong. A `silent` monitor passes nothing on. Any other takes its progress and its
    trace from the one around it, unless it is given its own.
    """

    def __init__(
        self, progress: Progress | None = None, *, trace: Trace | None = None, silent: bool = False
    ) -> None:
        outer = None if silent else _running.get()
        self.progress: Progress | None = progress or (outer.progress if outer else None)
        self.trace: Trace = trace or (outer.trace if outer else Trace())
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._outer, self._is_silent = outer, silent
        self._tokens: list[Token[Monitor | None]] = []

    def __enter__(self) -> Self:
        self._tokens.append(_running.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        _running.reset(self._tokens.pop())

    def watching(self, steps: Generator[T, None, None]) -> Generator[T, None, None]:
        """Wrap a generator, so that this monitor is active while each item is made.

        It is not active while the item is used.
        """
        return stepwise(steps, lambda: self)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if not self._is_silent:
                self._pass_warning_on(message)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._pass_note_on(message)

    def _pass_warning_on(self, message: str) -> None:
        if self._outer:
            self._outer.warn(message)
        else:
            warnings.warn(message, BgmodelWarning, stacklevel=_caller_level())

    def _pass_note_on(self, message: str) -> None:
        if self._outer:
            self._outer.note(message)


_running: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


def current() -> Monitor:
    """Return the monitor whose `with` block is running, or else a new one."""
    return _running.get() or Monitor()


def warn(message: str) -> None:
    """Tell the user that a result deserves a look."""
    current().warn(message)


def note(message: str) -> None:
    """Tell the user something that they should know, though nothing is wrong."""
    current().note(message)


def trace(decision: object) -> None:
    """Pass a stage's result to the trace, if one was asked for."""
    current().trace.report(decision)


def progress(stage: str, done: int, total: int | None) -> None:
    """Report that `done` of a stage's `total` steps are done."""
    if listener := current().progress:
        listener(stage, done, total)


def track(stage: str, steps: Iterable[T], total: int | None) -> Iterator[T]:
    """Yield `steps`, reporting each as done when the next one is asked for."""
    progress(stage, 0, total)
    for done, step in enumerate(steps, start=1):
        yield step
        progress(stage, done, total)


def stepwise(
    steps: Generator[T, None, None], context: Callable[[], AbstractContextManager[object]]
) -> Generator[T, None, None]:
    """Run each step of a generator within a context, which is left before the item is yielded."""
    with closing(steps):
        while True:
            with context():
                try:
                    item = next(steps)
                except StopIteration:
                    return
            yield item


def _caller_level() -> int:
    """Return how far up the stack, from the function that asks, the first line of a caller is."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in NOT_CALLERS:
        frame, level = frame.f_back, level + 1
    return level
