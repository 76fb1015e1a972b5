"""Long work on a thread, one piece at a time, with progress and cancelling."""

import threading
from collections.abc import Callable
from typing import Any

from bgmodel.core.errors import BgmodelError, SettingError, cause
from bgmodel.core.monitor import Monitor


class Cancelled(Exception):
    """Raised within the work, when it next reports progress."""


class _Piece:
    """One piece of work. It begins when the one before has ended."""

    def __init__(self, work: Callable[[Monitor], object], before: "_Piece | None") -> None:
        self.number: int = before.number + 1 if before else 1
        self.error: str | None = None
        self.progress: tuple[str, int, int | None] | None = ("Starting", 0, None)
        self.is_cancelled = False
        earlier = before and before.thread
        self.thread: threading.Thread = threading.Thread(
            target=self._run, args=(work, earlier), daemon=True
        )
        self.thread.start()

    def _run(self, work: Callable[[Monitor], object], earlier: threading.Thread | None) -> None:
        try:
            if earlier:
                earlier.join()
            self._report("Starting", 0, None)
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
            self.progress = None

    def _report(self, stage: str, done: int, total: int | None) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.progress = stage, done, total


class Worker:
    def __init__(self) -> None:
        self._latest: _Piece | None = None
        self._lock = threading.Lock()

    @property
    def is_busy(self) -> bool:
        return bool(self._latest and self._latest.progress)

    def start(self, work: Callable[[Monitor], object], *, replacing: bool = False) -> None:
        with self._lock:
            if self.is_busy and not replacing:
                raise SettingError("the last change is still being made; wait, or cancel it")
            self.cancel()
            self._latest = _Piece(work, self._latest)

    def cancel(self) -> None:
        if self._latest:
            self._latest.is_cancelled = True

    def wait(self, timeout: float | None = None) -> None:
        if self._latest:
            self._latest.thread.join(timeout)

    def state(self) -> dict[str, Any]:
        """By `started`, the page tells a new error from an old one."""
        if not (piece := self._latest):
            return {"task": None, "error": None, "started": 0}
        progress = piece.progress
        task = progress and dict(zip(("stage", "done", "total"), progress, strict=True))
        return {"task": task, "error": piece.error, "started": piece.number}
