"""Set one limit for the threads of every library in this process, and offer a pool within it."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 8  # each thread holds frames of its own, and memory bandwidth runs out first
BLAS_THREADS = "OPENBLAS_NUM_THREADS"  # read by NumPy's and OpenCV's BLAS when they are imported
OUR_THREADS = "bgmodel"  # the start of their names
_limit = MOST_THREADS
_blas_lock, _blas_limit, _blas_holders = threading.Lock(), ExitStack(), 0


def cores() -> int:
    """Return how many cores this process may use, within a container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, cpu_quota() or allowed or 1)


@cache
def cpu_quota(cgroup: Path = Path("/sys/fs/cgroup")) -> int | None:
    """Return the quota of Linux's control groups in cores, rounded up, or None if there is none."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):  # without a quota, it says "max"
            quota, period = " ".join((cgroup / name).read_text() for name in files).split()
            return max(0, -(-int(quota) // int(period))) or None
    return None


def thread_count() -> int:
    """Return how many threads a parallel step may use."""
    return min(_limit, cores())


def limit_threads(count: int) -> None:
    """Cap the decoder, OpenCV, torch and `parallel_map`, and make BLAS serial, for good."""
    import cv2
    from threadpoolctl import threadpool_limits

    global _limit
    _limit = min(count, MOST_THREADS)
    cv2.setNumThreads(count)
    threadpool_limits({"blas": 1, "openmp": count})
    os.environ["OMP_NUM_THREADS"] = str(count)  # for torch, which is imported later if at all


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, for work that `parallel_map` spreads over the cores itself.

    The setting belongs to the process, so of several callers the last to leave restores it. Our own
    threads leave it alone, since they may work ahead while the caller has control.
    """
    if threading.current_thread().name.startswith(OUR_THREADS):
        yield
        return
    global _blas_holders
    with _blas_lock:
        if not _blas_holders:
            _blas_limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _blas_holders += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders -= 1
            if not _blas_holders:
                _blas_limit.close()


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class PicklableFuture(Generic[R]):
    """This runs work on a thread of its own.

    Pickling and forking copy no thread, so they wait for it.
    """

    def __init__(self, work: Callable[[], R]) -> None:
        pool = ThreadPoolExecutor(1, OUR_THREADS)
        self._future: Future[R] | None = pool.submit(work)
        pool.shutdown(wait=False)
        _running_futures.add(self._future)
        self._future.add_done_callback(_running_futures.discard)

    def result(self) -> R:
        if self._future:
            self._result, self._future = self._future.result(), None
        return self._result

    def __getstate__(self) -> dict[str, Any]:
        return {"_result": self.result(), "_future": None}


_running_futures: set[Future[Any]] = set()
if hasattr(os, "register_at_fork"):  # OpenBLAS also hangs a fork that is made while it works
    os.register_at_fork(before=lambda: wait(_running_futures.copy()))


def parallel_map(
    function: Callable[[T], R], items: Iterable[T], most: int = MOST_THREADS
) -> Generator[R, None, None]:
    """Apply `map` on up to `most` threads: in order, and only a few items ahead of the consumer."""
    threads = min(most, thread_count())
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, OUR_THREADS) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(copy_context().run, function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
