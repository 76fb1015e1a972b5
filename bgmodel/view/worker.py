"""Long work on a thread, one piece at a time, with progress and cancelling."""

import threading
from collections.abc import Callable
from typing import Any

from ..core.errors import BgmodelError, SettingError, cause
from ..core.monitor import Monitor


class Cancelled(Exception):
    """Raised within the work, when it next reports progress."""


class Worker:
    def __init__(self) -> None:
        self.error: str | None = None  # of the latest work
        self._started = 0  # pieces of work, by which the page tells a new error from an old one
        self._progress: tuple[str, int, int | None] | None = None
        self._thread: threading.Thread | None = None
        self._cancelled, self._lock = threading.Event(), threading.Lock()

    @property
    def is_busy(self) -> bool:
        return self._progress is not None

    def start(self, work: Callable[[Monitor], object], *, replacing: bool = False) -> None:
        with self._lock:
            if self.is_busy and not replacing:
                raise SettingError("the last change is still being made; wait, or cancel it")
            self.stop()
            self._cancelled.clear()
            self._started += 1
            self.error, self._progress = None, ("Starting", 0, None)
            self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()

    def stop(self, timeout: float | None = None) -> None:
        self.cancel()
        self.wait(timeout)

    def wait(self, timeout: float | None = None) -> None:
        if self._thread:
            self._thread.join(timeout)

    def state(self) -> dict[str, Any]:
        progress = self._progress
        task = progress and dict(zip(("stage", "done", "total"), progress, strict=True))
        return {"task": task, "error": self.error, "started": self._started}

    def _run(self, work: Callable[[Monitor], object]) -> None:
        try:
            work(Monitor(self._report, announce=False))
        except Cancelled:
            pass
        except BgmodelError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "out of memory; start again with a lower --max-frames"
        except Exception as error:
            self.error = f"bgmodel itself failed ({cause(error)}); the terminal has the details"
            raise
        finally:
            self._progress = None

    def _report(self, stage: str, done: int, total: int | None) -> None:
        if self._cancelled.is_set():
            raise Cancelled
        self._progress = stage, done, total
