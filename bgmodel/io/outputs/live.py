"""Write a live run's outputs in place as they come, so that they stay however it ends."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from bgmodel.core.errors import writing

from .atomic import Transaction, write_file
from .earlier import numbered_files, set_aside, set_aside_all
from .locks import check_unclaimed, claim, series_lock


class LiveFiles:
    """This takes the place of a `Transaction` for input that cannot be read again.

    What an earlier run wrote cannot be made again either, so it is set aside and never replaced.
    """

    is_live = True

    def __init__(self) -> None:
        self._locks = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._locks.close()

    def add(self, path: Path, data: bytes) -> None:
        """Write one file of a series that has been begun."""
        write_file(path, data)

    @contextmanager
    def open(self, path: Path) -> Iterator[IO[bytes]]:
        """Open a new, unbuffered file, which no other run may write while it is open."""
        self.make_way(path)
        with _claimed(path, path) as file:
            yield file

    def make_way(self, path: Path) -> None:
        """Set an earlier file of this name aside, unless a live run is still writing it."""
        check_unclaimed(path)
        set_aside(path)

    def begin_series(self, folder: Path, stem: str) -> None:
        """Take over the folder's numbered files of this name, and keep other runs from them."""
        self._locks.enter_context(_claimed(lock := series_lock(folder, stem), folder))
        self._locks.callback(_remove, lock)
        set_aside_all(folder, numbered_files(folder, stem))


Files = Transaction | LiveFiles
"""A run puts its outputs into one of these."""


@contextmanager
def _claimed(path: Path, name: Path) -> Iterator[IO[bytes]]:
    """Open a file and lock it, so that no other run writes it."""
    with writing(name):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        file = path.open("r+b", buffering=0)
    with file:
        claim(file.fileno(), name)
        yield file


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
