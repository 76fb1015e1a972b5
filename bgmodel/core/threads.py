"""One limit for the threads of every library in this process, and a pool that obeys it."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 8  # each thread holds frames of its own, and memory bandwidth runs out first
BLAS_THREADS = "OPENBLAS_NUM_THREADS"  # read by NumPy's and OpenCV's BLAS when they are imported
_limit = MOST_THREADS
_blas_lock, _blas_limit, _blas_holders = threading.Lock(), ExitStack(), 0


def cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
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

    The setting belongs to the process, so of several callers the last to leave restores it.
    """
    if os.environ.get(BLAS_THREADS) == "1":
        yield
        return
    from threadpoolctl import threadpool_limits

    global _blas_holders
    with _blas_lock:
        if not _blas_holders:
            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _blas_holders += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders -= 1
            if not _blas_holders:
                _blas_limit.close()


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> Generator[R, None, None]:
    """`map` on threads: in order, and never more than a few items ahead of the consumer."""
    threads = thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
