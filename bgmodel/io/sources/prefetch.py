"""Run a generator on a thread of its own."""

import atexit
import queue
import threading
from collections.abc import Generator
from contextlib import closing, suppress
from typing import Generic, TypeVar

T = TypeVar("T")

ITEMS_AHEAD = 4  # items made while the caller works on an earlier one
POLL_SECONDS = 0.1


class Prefetcher(Generic[T]):
    """This gives the generator's items.

    Unlike a wait within FFmpeg, a wait for one ends on Ctrl-C.
    """

    def __init__(self, items: Generator[T, None, None]) -> None:
        self._queue: queue.Queue[T | Exception] = queue.Queue(ITEMS_AHEAD)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(items,), daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def __next__(self) -> T:
        while True:
            with suppress(queue.Empty):  # on Windows, an endless wait ignores Ctrl-C too
                item = self._queue.get(timeout=POLL_SECONDS)
                if isinstance(item, Exception):
                    raise item
                return item

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closed.set()
        with suppress(queue.Empty):  # make room, so that the thread gets to see the flag
            while True:
                self._queue.get_nowait()
        self._thread.join(POLL_SECONDS)

    def _run(self, items: Generator[T, None, None]) -> None:
        try:
            with closing(items):
                for item in items:
                    self._queue.put(item)
                    if self._closed.is_set():
                        return
            self._queue.put(StopIteration())
        except Exception as error:
            self._queue.put(error)
