"""Run tasks on local processes or on a Dask cluster, behind one interface."""

import concurrent.futures
import importlib
import logging
import multiprocessing
import pickle
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from bgmodel.core import monitor
from bgmodel.core.checks import check_count
from bgmodel.core.errors import BgmodelError, UnavailableError, cause, require
from bgmodel.core.processes import GRACE_SECONDS, become_worker
from bgmodel.core.threads import cores, limit_threads

from .records import METHODS_VERSION

if TYPE_CHECKING:
    import distributed

T = TypeVar("T")
R = TypeVar("R")

POLL_SECONDS = 1
CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30  # that a cluster may be without workers, while one restarts for example


class Workers(Protocol):
    """Workers take tasks, and give a future for each."""

    def submit(self, function: Callable[[T], R], task: T) -> "Future[R]": ...

    def stranded(self) -> bool:
        """Return whether the waiting tasks will never run."""

    def check(self, error: Exception) -> None:
        """Raise the cause of a task's failure, if it would fail the others too."""

    def close(self) -> None:
        """Stop, abandoning whatever still runs."""


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a bad number of jobs, or a scheduler without the extra that it needs."""
    check_count("jobs", jobs)
    if scheduler is not None:
        require("distributed", extra="cluster", purpose="scheduler")


def start_workers(jobs: int | None, scheduler: str | None, tasks: int) -> Workers:
    return LocalWorkers(min(jobs or 1, tasks)) if scheduler is None else Cluster(scheduler)


def dispatch(
    stage: str, work: Callable[[T], R], tasks: Sequence[T], jobs: int | None, scheduler: str | None
) -> list[tuple[T, R | str]]:
    """Run the work on every task, and return each with its result or with why it has none."""
    if not tasks:
        return []
    with closing(start_workers(jobs, scheduler, len(tasks))) as workers:
        futures = {workers.submit(work, task): task for task in tasks}
        return list(monitor.track(stage, _collect(futures, workers), len(tasks)))


def _collect(futures: "dict[Future[R], T]", workers: Workers) -> Iterator[tuple[T, R | str]]:
    """Yield each task with its result or its error, as they finish."""
    waiting = set(futures)
    while waiting and not workers.stranded():
        done, waiting = concurrent.futures.wait(waiting, POLL_SECONDS, FIRST_COMPLETED)
        for future in done:
            try:
                yield futures[future], future.result()
            except Exception as error:  # if the workers can, the others go on
                workers.check(error)
                yield futures[future], cause(error)
    for future in waiting:
        yield futures[future], "the cluster has no workers"


class LocalWorkers:
    """These are local processes that share the cores between them.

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

    def check(self, error: Exception) -> None:
        pass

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
        """Run a task in a process, and turn that process's death into an error."""
        pool, future = self._start(function, task)
        if isinstance(future.exception(), BrokenProcessPool | SystemExit):  # killed, or told to end
            pool.shutdown(wait=False)
            raise BgmodelError("its worker died, perhaps for lack of memory; try fewer --jobs")
        self._idle.append(pool)
        return future.result()

    def _start(
        self, function: Callable[[T], R], task: T
    ) -> tuple[ProcessPoolExecutor, "Future[R]"]:
        """Submit a task to an idle process, or else to a new one."""
        with suppress(IndexError, BrokenProcessPool):  # none is idle, or it has died meanwhile
            pool = self._idle.pop()
            return pool, pool.submit(function, task)
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(1, context, become_worker, (self._threads,))
        return pool, pool.submit(function, task)


class Cluster:
    """These are the workers of a Dask scheduler. Each of their threads counts as one core."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address, self._log = address, logging.getLogger("distributed")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UnavailableError(f"no Dask scheduler at {address}: {cause(error)}") from error
        self._log_level = self._log.level
        self._log.setLevel(logging.CRITICAL)  # it would print tracebacks of what we report
        self._last_staffed = time.monotonic()
        self._fetching, self._closing = threading.Lock(), False

    def submit(self, function: Callable[[T], R], task: T) -> "Future[R]":
        """Send a task to the cluster.

        It travels as bytes, so that only the workers need bgmodel.
        """
        result: Future[R] = Future()

        def pass_on(remote: "distributed.Future[R]") -> None:
            try:
                if remote.cancelled():
                    raise CancelledError
                with self._fetching:
                    if not self._closing:  # a closed client would never answer
                        result.set_result(remote.result())
            except Exception as error:
                result.set_exception(error)

        self._check_scheduler()
        work = pickle.dumps(partial(_on_one_core, function, task))
        self._client.submit(_checked_runner(), work, pure=False).add_done_callback(pass_on)
        return result

    def stranded(self) -> bool:
        self._check_scheduler()
        with suppress(OSError):  # the scheduler is going, which the next check will tell
            if self._client.nthreads():
                self._last_staffed = time.monotonic()
        return time.monotonic() - self._last_staffed > PATIENCE_SECONDS

    def check(self, error: Exception) -> None:
        if isinstance(error, ImportError):
            raise UnavailableError(cause(error)) from error
        self._check_scheduler(lost=isinstance(error, CancelledError | OSError))

    def _check_scheduler(self, lost: bool = False) -> None:
        if lost or self._client.status != "running":
            raise UnavailableError(
                f"lost the Dask scheduler at {self._address}; "
                "the finished results are kept, and a rerun goes on from them"
            )

    def close(self) -> None:
        self._closing = True
        if self._fetching.acquire(timeout=CONNECT_SECONDS):
            self._fetching.release()
        with suppress(OSError):
            self._client.close()
        self._log.setLevel(self._log_level)


def _checked_runner() -> Callable[[bytes], Any]:
    """Return a function that runs pickled work, if the worker has this version of bgmodel.

    It is nested, so that Dask sends it by value and it also runs where bgmodel is missing.
    """
    wanted = (sys.modules["bgmodel"].__version__, METHODS_VERSION)

    def run(work: bytes) -> Any:
        try:
            package, records = map(
                importlib.import_module, ("bgmodel", "bgmodel.tools.batch.records")
            )
            found = (package.__version__, records.METHODS_VERSION)
        except (ImportError, AttributeError):
            found = None
        if found != wanted:
            raise ImportError(
                f"the Dask worker on {socket.gethostname()} lacks this version of bgmodel "
                f"({wanted[0]}, methods {wanted[1]}); install it there and restart the worker"
            )
        return pickle.loads(work)()

    return run


def _on_one_core(function: Callable[[T], R], task: T) -> R:
    limit_threads(1)  # Dask limits BLAS, but not the decoder or OpenCV
    return function(task)
