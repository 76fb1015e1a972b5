"""Run long work on a thread, one piece at a time, with progress and cancelling."""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from bgmodel.core.errors import BgmodelError, SettingError, cause
from bgmodel.core.monitor import Monitor


class Cancelled(Exception):
    """This is raised within cancelled work, when it next reports progress."""


@dataclass
class _Status:
    """This is the status of one piece of work."""

    number: int = 0
    progress: tuple[str, int, int | None] | None = None  # None once it has ended
    error: str | None = None
    is_cancelled: bool = False
    was_cut: bool = False  # whether cancelling came in time to stop it

    def report(self, stage: str, done: int, total: int | None) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.progress = stage, done, total


class Worker:
    """A worker runs one piece of work at a time."""

    def __init__(self) -> None:
        self._thread, self._lock = ThreadPoolExecutor(1), threading.Lock()
        self._status = _Status()
        self._latest: list[Future[None]] = []

    @property
    def is_busy(self) -> bool:
        return bool(self._status.progress)

    def start(self, work: Callable[[], object], *, replacing: bool = False) -> None:
        """Start some work. Refuse it while other work runs, unless it is `replacing` that."""
        with self._lock:
            if self.is_busy and not replacing:
                raise SettingError("the last change is still being made; wait, or cancel it")
            self.cancel()
            self._status = _Status(self._status.number + 1, ("Starting", 0, None))
            self._latest = [self._thread.submit(_run, work, self._status)]

    def cancel(self) -> None:
        self._status.is_cancelled = True

    def wait(self, timeout: float | None = None) -> None:
        wait(self._latest, timeout)

    def state(self) -> dict[str, Any]:
        """Describe the work for the page, which tells a new error from an old one by `started`."""
        status, progress = self._status, self._status.progress
        task = progress and dict(zip(("stage", "done", "total"), progress, strict=True))
        return {
            "task": task,
            "error": status.error,
            "cancelled": status.was_cut,
            "started": status.number,
        }


def _run(work: Callable[[], object], status: _Status) -> None:
    try:
        status.report("Starting", 0, None)
        with Monitor(status.report, silent=True):
            work()
    except Cancelled:
        status.was_cut = True
    except BgmodelError as error:
        status.error = str(error)
    except MemoryError:
        status.error = "out of memory; start again with a lower --max-frames"
    except Exception as error:
        status.error = f"bgmodel itself failed ({cause(error)}); the terminal has the details"
        traceback.print_exc()
    finally:
        status.progress = None
