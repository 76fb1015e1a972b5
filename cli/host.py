"""Fit the process to its host, before any command runs."""

import os
import signal
import sys
from contextlib import suppress

from bgmodel.core.errors import BgmodelError
from bgmodel.core.signals import STOP_SIGNALS
from bgmodel.core.threads import BLAS_THREADS, cores, limit_threads

LEAST_ADDRESS_SPACE = 700 * 10**6  # bytes; the libraries alone are mapped into most of that
ADDRESS_SPACE_A_CORE = 10**9  # bytes, since each thread reserves a stack, an arena and buffers
M_ARENA_MAX = -8  # see mallopt(3)


def prepare() -> None:
    """Set up the libraries' environment, the signals and the memory allocator."""
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")  # we report unreadable files ourselves
    os.environ.setdefault(BLAS_THREADS, "1")  # the work is spread over the cores by our own threads
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # a virtual machine is slow to find them
    _replace_closed_streams()
    _unwind_when_stopped()
    _reuse_freed_memory()
    _share_one_heap()


def _replace_closed_streams() -> None:
    """Reopen closed standard streams.

    Otherwise the next file would take their number, and their messages too.
    """
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), number)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))


def _unwind_when_stopped() -> None:
    """Turn a request to stop into an exit that closes the outputs.

    What `nohup` ignores stays ignored.
    """
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda number, _: sys.exit(128 + number))


def _reuse_freed_memory() -> None:
    """Spare each frame's temporary arrays the page faults of fresh memory.

    glibc returns large freed blocks to the system, but takes the largest that it has seen, up to
    32 MiB, as the measure of large (see mallopt(3)). This block is never touched, so costs nothing.
    """
    bytes(31 * 2**20)


def _share_one_heap() -> None:
    """Make all threads share one heap.

    Otherwise glibc gives each its own, which keeps what it once needed.
    """
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # not glibc
            ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def fit_memory_cap() -> None:
    """Use fewer threads under `ulimit -v`, since libraries that run out of room abort or hang."""
    if sys.platform != "linux":
        return
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY:
        return
    if cap < LEAST_ADDRESS_SPACE:
        raise BgmodelError(
            f"memory is capped at {cap // 10**6} MB (ulimit -v), and bgmodel needs at least "
            f"{LEAST_ADDRESS_SPACE // 10**6}"
        )
    limit_threads(min(cores(), max(1, cap // ADDRESS_SPACE_A_CORE)))
