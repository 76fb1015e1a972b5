"""Write files so that they appear whole or not at all."""

import hashlib
import os
import struct
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from bgmodel.core.errors import writing
from bgmodel.core.signals import uninterrupted

from .earlier import numbered_files, set_aside_all
from .locks import check_unclaimed, turn_in

CHUNK_BYTES = 2**22  # bytes copied at a time
SPOOL_HEADER = struct.Struct("<IQ")  # in a spool: the sizes of the name and the content that follow
RETRIES_WHEN_DENIED = os.name == "nt"  # there, `tempfile` may try new names for hours


def _draft_name() -> str:
    return f".bgmodel-{os.urandom(6).hex()}.part"


def scratch_file(folder: Path) -> IO[bytes]:
    """Open a file without a name, on the disk where `folder` is or will be."""
    folder = folder.absolute()
    folder = next(place for place in (folder, *folder.parents) if place.exists())
    if not RETRIES_WHEN_DENIED:
        return tempfile.TemporaryFile(dir=folder)
    path = folder / _draft_name()
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
    flags |= getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)  # deleted when closed
    return os.fdopen(os.open(path, flags), "w+b")


class Transaction:
    """These files appear together when the `with` block ends well, and otherwise not at all.

    Until then they wait in a spool for each folder. That is a file without a name, which takes no
    memory, and which even a kill cannot leave behind.
    """

    is_live = False

    def __init__(self) -> None:
        self._spools: dict[Path, IO[bytes]] = {}
        self._series: list[tuple[Path, str]] = []
        self._token = os.urandom(6).hex()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self.commit()
        finally:
            self._discard()

    def add(self, path: Path, data: bytes) -> None:
        """Add a file with this content."""
        self._append(path, len(data), [data])

    @contextmanager
    def open(self, path: Path, *, claimed: bool = False) -> Iterator[IO[bytes]]:
        """Add a file that is written bit by bit. If `claimed`, this run holds the path's lock."""
        with writing(path):
            file = scratch_file(path.parent)
        try:
            yield file
            if not claimed:
                check_unclaimed(path)
            with writing(path):
                size = file.seek(0, os.SEEK_END)
                self._append(path, size, _chunks(file, 0, size))
        finally:
            with suppress(OSError):  # a full disk has been reported already
                file.close()

    def begin_series(self, folder: Path, stem: str) -> None:
        """Have this name's numbered files set aside, if the transaction does not replace them."""
        self._spool(folder)
        self._series.append((folder, stem))

    def digests(self) -> dict[Path, str]:
        """Return the SHA-256 of each file so far."""
        digests = {}
        for path, chunks in self._files():
            digest = hashlib.sha256()
            for chunk in chunks:
                digest.update(chunk)
            digests[path] = digest.hexdigest()
        return digests

    def commit(self) -> None:
        """Copy each file to a draft beside its place, and rename them once all drafts exist."""
        for folder, spool in self._spools.items():
            with writing(folder):
                spool.flush()
                folder.mkdir(parents=True, exist_ok=True)
        folders = {folder.resolve() for folder in self._spools}
        with ExitStack() as turns:
            for folder in sorted(folders):  # in one order, so that two runs cannot deadlock
                if turns.enter_context(turn_in(folder)):
                    _remove_drafts(folder)
            try:
                for path, chunks in self._files():
                    folders.add((draft := self._draft(path)).parent)
                    with writing(path), draft.open("xb") as file:
                        file.writelines(chunks)
                self._rename_drafts()
            except BaseException:
                with uninterrupted():
                    for folder in folders:
                        _remove_drafts(folder, self._token)
                raise
        self._discard()

    @uninterrupted()
    def _rename_drafts(self) -> None:
        """Set aside what is left of earlier series, and give every draft its real name."""
        for folder, stem in self._series:
            left = (path for path in numbered_files(folder, stem) if not self._draft(path).exists())
            set_aside_all(folder, left)
        for path, _ in self._files():
            with writing(path):
                self._draft(path).replace(_through_link(path))

    def _draft(self, path: Path) -> Path:
        """Return the hidden name under which a file is written before it is renamed."""
        name = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]
        return _through_link(path).with_name(f".bgmodel-{self._token}-{name}.part")

    def _spool(self, folder: Path) -> IO[bytes]:
        """Return the nameless file in which a folder's files wait."""
        if folder not in self._spools:
            with writing(folder):
                self._spools[folder] = scratch_file(folder)
        return self._spools[folder]

    def _append(self, path: Path, size: int, chunks: Iterable[bytes]) -> None:
        name, spool = os.fsencode(path.name), self._spool(path.parent)
        with writing(path):
            spool.write(SPOOL_HEADER.pack(len(name), size) + name)
            spool.writelines(chunks)

    def _files(self) -> Iterator[tuple[Path, Iterator[bytes]]]:
        """Yield each file's path and content. Every spool is left at its end."""
        for folder, spool in self._spools.items():
            with writing(folder):
                spool.seek(0)
            while entry := spool.read(SPOOL_HEADER.size):
                length, size = SPOOL_HEADER.unpack(entry)
                path, offset = folder / os.fsdecode(spool.read(length)), spool.tell()
                yield path, _chunks(spool, offset, size)
                spool.seek(offset + size)

    def _discard(self) -> None:
        for spool in self._spools.values():
            with suppress(OSError):  # a full disk has been reported already
                spool.close()
        self._spools, self._series = {}, []


def _chunks(file: IO[bytes], offset: int, size: int) -> Iterator[bytes]:
    file.seek(offset)
    for start in range(0, size, CHUNK_BYTES):
        yield file.read(min(CHUNK_BYTES, size - start))


def remove_stale_drafts(folder: Path) -> None:
    """Remove what a kill has left. A run that is alive has drafts only during its turn."""
    with turn_in(folder) as is_alone:
        if is_alone:
            _remove_drafts(folder)


def _remove_drafts(folder: Path, token: str = "") -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(f".bgmodel-{token}") and entry.name.endswith(".part"):
                (folder / entry.name).unlink()


def _through_link(path: Path) -> Path:
    """Return the file that a symbolic link points to, or else the path itself."""
    return path.resolve() if path.is_symlink() else path


def write_files(files: dict[Path, bytes]) -> None:
    """Write several files, so that all of them appear or none does."""
    with Transaction() as transaction:
        for path, data in files.items():
            transaction.add(path, data)


def write_file(path: Path, data: bytes) -> None:
    """Write one file, at once and whole, for results that are to be seen as they come."""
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
