"""Helper processes, for work that is made of many small calls.

Threads would spend as long handing Python's lock to each other as they gain.
"""

import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Self, TypeVar

from .errors import BgmodelError
from .threads import limit_threads, parallel_map

T = TypeVar("T")
R = TypeVar("R")

GRACE_SECONDS = 1  # for a worker to remove its drafts before it is killed


class Crew:
    """Up to `size` processes, as far as the system allows, that apply one function to many items.

    Start it early, before any thread: it then costs a few milliseconds and no imports.
    """

    def __init__(self, size: int) -> None:
        self._members: list[tuple[BaseProcess, Connection]] = []
        context: Any = multiprocessing.get_context("fork" if _may_fork() else "spawn")
        with suppress(OSError):
            for _ in range(size):
                ours, theirs = context.Pipe()
                with theirs:
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                self._members.append((process, ours))

    def __len__(self) -> int:
        return len(self._members)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process, _connection in self._members:
            process.kill()  # they write nothing, so there is nothing to clean up
        for process, connection in self._members:
            process.join()
            connection.close()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Generator[R, None, None]:
        """In order. The function is sent to each process once, with all that it holds."""
        idle: queue.SimpleQueue[tuple[Connection, Callable[[T], R] | None]] = queue.SimpleQueue()
        for _, connection in self._members:
            idle.put((connection, function))

        def call(item: T) -> R:
            connection, news = idle.get()
            try:
                connection.send((news, item))
                result: R | Exception = connection.recv()
            except (EOFError, OSError) as error:
                raise BgmodelError("a helper process died, perhaps for lack of memory") from error
            finally:
                idle.put((connection, None))
            if isinstance(result, Exception):
                raise result
            return result

        return parallel_map(call, items)


def become_worker(threads: int) -> None:
    """Take a share of the cores, leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    limit_threads(threads)  # imports, which must not be cut short by the exit below
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, so drafts are removed
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        os._exit(1)


def _may_fork() -> bool:
    """Only a process with one thread can be copied safely, and only Linux says how many it has."""
    with suppress(OSError):
        return len([*Path("/proc/self/task").iterdir()]) == 1
    return False


def _serve(connection: Connection) -> None:
    with suppress(EOFError, OSError, KeyboardInterrupt):  # the parent has gone, or is going
        become_worker(threads=1)
        function: Any = None
        while True:
            news, item = connection.recv()
            function = news or function
            try:
                result = function(item)
            except Exception as error:
                result = error
            connection.send(result)
