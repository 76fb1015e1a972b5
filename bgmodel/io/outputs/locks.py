"""Keep runs that share an output out of each other's way.

These are the system's advisory locks, which end with their process, however it ends. Where there
are none, as on Windows and some network disks, runs go on without them.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bgmodel.core.errors import OutputError

# each thread of this process, with a folder that it has locked
_turns: set[tuple[int, str]] = set()


def _lock(descriptor: int, *, wait: bool) -> bool:
    """Try to lock a file, and return whether it is held.

    Raise BlockingIOError if another has it.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


@contextmanager
def turn_in(folder: Path) -> Iterator[bool]:
    """Wait until no other run is putting files in this folder. Give False if that cannot be known.

    A thread that already has its turn there keeps it.
    """
    turn = threading.get_ident(), os.path.realpath(folder)
    if turn in _turns:
        yield True
        return
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            if _lock(descriptor, wait=True):
                _turns.add(turn)
                stack.callback(_turns.remove, turn)
        yield turn in _turns


def claim(descriptor: int, name: Path) -> None:
    """Mark an open file as a live run's own until it is closed, unless it is another's."""
    try:
        _lock(descriptor, wait=False)
    except BlockingIOError:
        raise OutputError(
            f"{name}: a live run is still writing it; end that run, or choose another output"
        ) from None


def check_unclaimed(path: Path, name: Path | None = None) -> None:
    """Refuse a file that a live run is writing."""
    with suppress(OSError), path.open("rb") as file:
        claim(file.fileno(), name or path)


def series_lock(folder: Path, stem: str) -> Path:
    """Return the file whose claim stands for all of a folder's numbered files of this name."""
    return folder / f".bgmodel-{stem}.lock"
