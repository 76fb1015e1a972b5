"""One limit for the threads of every library in this process, and a pool that obeys it."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 8  # each thread holds frames of its own, and memory bandwidth runs out first
_limit = MOST_THREADS


def cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    return min(_limit, cores())


def limit_threads(count: int) -> None:
    """Cap the decoder, OpenCV, BLAS, torch and `parallel_map` for the rest of this process."""
    import cv2
    from threadpoolctl import threadpool_limits

    global _limit
    _limit = min(count, MOST_THREADS)
    cv2.setNumThreads(count)
    threadpool_limits(count)
    os.environ["OMP_NUM_THREADS"] = str(count)  # for torch, which is imported later if at all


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
