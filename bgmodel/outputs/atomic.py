"""Writing files so that they appear whole or not at all."""

import os
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from ..core.errors import OutputError, cause
from ..core.signals import uninterrupted
from .locks import check_unclaimed, turn_in

CHUNK = 2**22  # bytes copied at a time
ENTRY = struct.Struct("<IQ")  # in a spool: the sizes of the path and the content that follow
RETRIES_WHEN_DENIED = os.name == "nt"  # there, `tempfile` may try new names for hours

Parts = Callable[[], Iterator[tuple[Path, int, int]]]  # paths, offsets and sizes in a spool


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusal as an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {cause(error)}") from error


def _draft_name() -> str:
    return f".bgmodel-{os.urandom(6).hex()}.part"


def scratch_file(folder: Path) -> IO[bytes]:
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

    Until then their names and contents wait in a file without a name, which takes no memory, and
    which even a kill cannot leave behind.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        with writing(folder):
            self._spool = scratch_file(folder)

    def __enter__(self) -> Self:
        return self

    def add(self, path: Path, data: bytes) -> None:
        name = os.fsencode(path)
        with writing(path):
            self._spool.write(ENTRY.pack(len(name), len(data)) + name + data)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                _put_in_place(self._folder, self._spool, self._parts)
        finally:
            with suppress(OSError):  # a full disk has been reported already
                self._spool.close()

    def _parts(self) -> Iterator[tuple[Path, int, int]]:
        self._spool.seek(0)
        while entry := self._spool.read(ENTRY.size):
            length, size = ENTRY.unpack(entry)
            path, offset = Path(os.fsdecode(self._spool.read(length))), self._spool.tell()
            yield path, offset, size
            self._spool.seek(offset + size)


@contextmanager
def whole_file(path: Path, *, own: bool = False) -> Iterator[IO[bytes]]:
    """The same for one file that is written bit by bit. With `own`, this run has claimed it."""
    with writing(path):
        spool = scratch_file(path.parent)
    try:
        yield spool
        with writing(path):
            size = spool.seek(0, os.SEEK_END)
        if not own:
            check_unclaimed(path)
        _put_in_place(path.parent, spool, lambda: iter([(path, 0, size)]))
    finally:
        with suppress(OSError):
            spool.close()


def _put_in_place(folder: Path, spool: IO[bytes], parts: Parts) -> None:
    """Copy each part to a draft beside its place, and rename them once all the drafts exist."""
    token, folders = os.urandom(6).hex(), set[Path]()

    def drafts() -> Iterator[tuple[Path, Path, int, int]]:
        for number, (path, offset, size) in enumerate(parts()):
            target = _through_link(path)
            yield target.with_name(f".bgmodel-{token}-{number}.part"), target, offset, size

    with writing(folder):
        spool.flush()
        folder.mkdir(parents=True, exist_ok=True)
    with turn_in(folder) as is_alone:
        try:
            for draft, target, offset, size in drafts():
                with writing(target):
                    if draft.parent not in folders:
                        draft.parent.mkdir(parents=True, exist_ok=True)
                        folders.add(draft.parent)
                        if is_alone and folder in draft.parent.parents:
                            _remove_drafts(draft.parent)
                    _copy(spool, offset, size, draft)
            with uninterrupted():
                for draft, target, _, _ in drafts():
                    with writing(target):
                        draft.replace(target)
        except BaseException:
            with uninterrupted():
                for each in folders:
                    _remove_drafts(each, token)
            raise


def _copy(spool: IO[bytes], offset: int, size: int, draft: Path) -> None:
    spool.seek(offset)
    with draft.open("xb") as file:
        for start in range(0, size, CHUNK):
            file.write(spool.read(min(CHUNK, size - start)))


def remove_stale_drafts(folder: Path) -> None:
    """A run has drafts only during its turn, so any others were left by a kill."""
    with turn_in(folder) as is_alone:
        if is_alone:
            _remove_drafts(folder)


def _remove_drafts(folder: Path, token: str = "") -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(f".bgmodel-{token}") and entry.name.endswith(".part"):
                (folder / entry.name).unlink()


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
        with turn_in(target.parent):
            try:
                draft.write_bytes(data)
                draft.replace(target)
            except OSError:
                draft.unlink(missing_ok=True)
                raise
