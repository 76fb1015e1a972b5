"""Where tasks run: local processes or a Dask cluster, behind one interface."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Protocol, TypeVar

from ..errors import BgmodelError, SettingError, UnavailableError, cause, require
from ..settings import check_count
from ..threads import cores, limit_threads

T = TypeVar("T")
R = TypeVar("R")

GRACE_SECONDS = 1  # for a worker to remove its drafts before it is killed
CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30  # that a cluster may be without workers, while one restarts for example


class Workers(Protocol):
    def submit(self, function: Callable[[T], R], task: T) -> "Future[R]": ...

    def stranded(self) -> bool:
        """Whether the waiting tasks will never run."""

    def close(self) -> None:
        """Stop, abandoning whatever still runs."""


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    check_count("jobs", jobs)
    if scheduler is not None:
        if jobs is not None:
            raise SettingError("jobs does not apply with a scheduler; its workers set the number")
        require("distributed", extra="cluster", purpose="scheduler")


def start_workers(jobs: int | None, scheduler: str | None, tasks: int) -> Workers:
    return LocalWorkers(min(jobs or 1, tasks)) if scheduler is None else Cluster(scheduler)


class LocalWorkers:
    """Processes that share the cores between them.

    Each has a pool of its own, because a death breaks a whole pool and would not tell which of
    its tasks was to blame.
    """

    def __init__(self, jobs: int) -> None:
        self._threads = max(1, cores() // jobs)
        self._lanes = ThreadPoolExecutor(jobs)
        self._idle: list[ProcessPoolExecutor] = []
        self._others = set(multiprocessing.active_children())

    def submit(self, function: Callable[[T], R], task: T) -> "Future[R]":
        return self._lanes.submit(self._run, function, task)

    def stranded(self) -> bool:
        return False

    def close(self) -> None:
        self._lanes.shutdown(wait=False, cancel_futures=True)
        children = set(multiprocessing.active_children()) - self._others
        for child in children:
            child.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        for child in children:
            wait([child.sentinel], max(0, deadline - time.monotonic()))
            child.kill()
        self._lanes.shutdown()
        for pool in self._idle:
            pool.shutdown()

    def _run(self, function: Callable[[T], R], task: T) -> R:
        try:
            pool = self._idle.pop()
        except IndexError:
            context = multiprocessing.get_context("spawn")
            pool = ProcessPoolExecutor(1, context, _become_worker, (self._threads,))
        future = pool.submit(function, task)
        if isinstance(future.exception(), BrokenProcessPool):
            raise BgmodelError("its worker died, perhaps for lack of memory")
        self._idle.append(pool)
        return future.result()


def _become_worker(threads: int) -> None:
    limit_threads(threads)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, so drafts are removed
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        os._exit(1)


class Cluster:
    """The workers of a Dask scheduler. Each of their threads counts as one core."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UnavailableError(f"no Dask scheduler at {address}: {cause(error)}") from error
        self._executor = self._client.get_executor(pure=False)
        self._last_staffed = time.monotonic()

    def submit(self, function: Callable[[T], R], task: T) -> "Future[R]":
        future: Future[R] = self._executor.submit(_on_one_core, function, task)
        return future

    def stranded(self) -> bool:
        if self._client.status == "running" and self._client.nthreads():
            self._last_staffed = time.monotonic()
        return time.monotonic() - self._last_staffed > PATIENCE_SECONDS

    def close(self) -> None:
        self._client.close()


def _on_one_core(function: Callable[[T], R], task: T) -> R:
    limit_threads(1)  # Dask limits BLAS, but not the decoder or OpenCV
    return function(task)
