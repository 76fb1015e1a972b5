"""Set up a worker process of a batch."""

import multiprocessing
import os
import signal
import sys
import threading
import time

from .threads import limit_threads

GRACE_SECONDS = 1  # for a worker to remove its drafts before it is killed


def become_worker(threads: int) -> None:
    """Take a share of the cores, leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    limit_threads(threads)  # imports, which must not be cut short by the exit below
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, so drafts are removed
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Wait for the parent process to end, and then end this one."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        os._exit(1)
