"""Writing files so that they appear whole or not at all."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from ..core.errors import OutputError, cause

CHUNK = 2**22  # bytes copied at a time
RETRIES_WHEN_DENIED = os.name == "nt"  # there, `tempfile` may try new names for hours


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusal as an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {cause(error)}") from error


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse now, before the long work, a file that cannot or must not be written."""
    with writing(path):
        if path.is_dir():
            raise OutputError(f"{path}: is a folder; give a file name")
        if path.exists():
            if any(other.exists() and path.samefile(other) for other in inputs):
                raise OutputError(f"{path}: is one of the inputs; choose another output")
            if not os.access(path, os.W_OK) or not path.is_file():
                raise OutputError(f"{path}: cannot be written: read-only, or not a plain file")
        _scratch_file(path.parent).close()


def check_output_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """The same for a folder of results, which must not be mixed in among the inputs."""
    with writing(folder):
        if folder.is_dir() and any(map(folder.samefile, {path.parent for path in inputs})):
            raise OutputError(f"{folder}: holds the input images; choose another folder")
        _scratch_file(folder).close()


def _draft_name() -> str:
    return f".bgmodel-{os.urandom(6).hex()}.part"


def _scratch_file(folder: Path) -> IO[bytes]:
    """A file without a name, on the disk where `folder` is or will be."""
    folder = folder.absolute()
    folder = next(place for place in (folder, *folder.parents) if place.exists())
    if not RETRIES_WHEN_DENIED:
        return tempfile.TemporaryFile(dir=folder)
    path = folder / _draft_name()
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
    flags |= getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)  # deleted when closed
    return os.fdopen(os.open(path, flags), "w+b")


class Transaction:
    """Files that appear together when the `with` block ends well, and otherwise not at all.

    Until then their contents wait in a file without a name, which even a kill cannot leave
    behind. They are then copied beside their places, and renamed once all the copies exist.
    """

    def __init__(self, folder: Path) -> None:
        with writing(folder):
            self.spool = _scratch_file(folder)
        self._files: list[tuple[Path, int, int]] = []  # with their offsets and sizes

    def __enter__(self) -> Self:
        return self

    def add(self, path: Path, data: bytes) -> None:
        with writing(path):
            self._files.append((path, self.spool.tell(), len(data)))
            self.spool.write(data)

    def add_spool(self, path: Path) -> None:
        """Make one file of all that was written to `spool` directly."""
        with writing(path):
            self._files.append((path, 0, self.spool.seek(0, os.SEEK_END)))

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self.commit()
        finally:
            with suppress(OSError):  # a full disk has been reported already
                self.spool.close()

    def commit(self) -> None:
        """Put the files added so far in their places."""
        token = os.urandom(6).hex()
        targets = [_through_link(path) for path, _, _ in self._files]
        drafts = [path.with_name(f".bgmodel-{token}-{n}.part") for n, path in enumerate(targets)]
        folders: set[Path] = set()
        try:
            for draft, (path, offset, size) in zip(drafts, self._files, strict=True):
                with writing(path):
                    if (folder := draft.parent) not in folders:
                        folder.mkdir(parents=True, exist_ok=True)
                        folders.add(folder)
                    self._copy(draft, offset, size)
            with uninterrupted():
                for draft, target in zip(drafts, targets, strict=True):
                    with writing(target):
                        draft.replace(target)
        except BaseException:
            with uninterrupted():
                for draft in drafts:
                    with suppress(OSError):
                        draft.unlink()
            raise
        self._files.clear()

    def _copy(self, draft: Path, offset: int, size: int) -> None:
        self.spool.seek(offset)
        with draft.open("xb") as file:
            for start in range(0, size, CHUNK):
                file.write(self.spool.read(min(CHUNK, size - start)))


def _through_link(path: Path) -> Path:
    return path.resolve() if path.is_symlink() else path


def write_files(files: dict[Path, bytes]) -> None:
    with Transaction(next(iter(files)).parent) as transaction:
        for path, data in files.items():
            transaction.add(path, data)


def write_file(path: Path, data: bytes) -> None:
    """One file, at once and whole, for results that are to be seen as they come."""
    with writing(path), uninterrupted():
        target = _through_link(path)
        draft = target.with_name(_draft_name())
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(target)
        except OSError:
            draft.unlink(missing_ok=True)
            raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield  # handlers run in the main thread only
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
