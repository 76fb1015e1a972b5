"""Check a run's outputs before the long work begins."""

import os
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from bgmodel.core.errors import OptionError, OutputError, SettingError, writing
from bgmodel.core.filetypes import (
    STANDARD_STREAM,
    head_of,
    is_folder,
    is_image,
    is_stamped,
    is_video,
)

from .atomic import remove_stale_drafts, scratch_file
from .earlier import files_like, series_pattern
from .encoding import WRITABLE_SUFFIXES
from .locks import check_unclaimed, series_lock

STDIN = 0  # the file descriptor


class Guard:
    """A guard knows all that a run reads, and is told each output that it will write.

    It refuses an output that cannot be written, that is an input under any name, that would replace
    a file of another kind, that is another of the run's outputs, or that a live run is writing.
    It also clears what a kill has left there.
    """

    def __init__(self, footage: Iterable[Path] = (), *others: Path | None) -> None:
        """Take the run's inputs. No folder of results may hold the `footage`."""
        self._footage, self._others = list(footage), [path for path in others if path]
        self._files: dict[Path, str] = {}  # the outputs so far, and the options that name them
        self._series: dict[tuple[Path, str], str] = {}

    def _file(self, path: Path, option: str) -> None:
        """Check that a file can be written, and that it is no input and no other output."""
        _refuse_standard_output(path, option)
        with writing(path):
            if path.is_dir():
                raise OutputError(f"{path}: is a folder; give a file name")
            self.refuse_input(path)
            if path.exists() and not (os.access(path, os.W_OK) and path.is_file()):
                raise OutputError(f"{path}: cannot be written: read-only, or not a plain file")
            check_unclaimed(path)
            _check_room(path.parent)
        self._note(path, option)

    def _note(self, path: Path, option: str) -> None:
        """Remember an output, and refuse it if another option names the same file."""
        if earlier := self._files.get(path.resolve()):
            raise _clash(option, earlier)
        self._files[path.resolve()] = option
        self._check_apart()

    def image(self, path: Path, option: str = "output") -> None:
        """Check the path of a picture. `option` names it in messages."""
        self._file(path, option)
        if path.suffix.lower() not in WRITABLE_SUFFIXES:
            raise OutputError(f"{path}: unknown image type; use {', '.join(WRITABLE_SUFFIXES)}")
        refuse_foreign(path)

    def images(self, **paths: Path | None) -> None:
        """Check each picture that is asked for, by the name of its option."""
        for option, path in paths.items():
            if path:
                self.image(path, option)

    def table(self, path: Path, header: str, option: str) -> None:
        """Check the path of a table.

        Unless named .csv, it replaces only one with the same first columns.
        """
        if path == STANDARD_STREAM:
            self._note(path, option)
            return
        self._file(path, option)
        head, columns = head_of(path), ",".join(header.split(",")[:2]).encode()
        is_another_kind = head and path.suffix.lower() != ".csv" and not head.startswith(columns)
        if is_video(path) or is_image(path) or is_another_kind:
            raise OutputError(
                f"{path}: is not a CSV file; put the table's name after --{option}, "
                f"as in --{option} {option}.csv"
            )

    def folder(self, folder: Path, pattern: str | None = None, option: str = "output") -> None:
        """Check a folder in which any file whose name fits the pattern may be written."""
        _refuse_standard_output(folder, option)
        with writing(folder):
            if folder.is_dir() and any(map(folder.samefile, {p.parent for p in self._footage})):
                raise OutputError(f"{folder}: holds the input; choose another folder")
            _check_room(folder)
            if pattern:
                for path in files_like(folder, pattern):
                    self.refuse_input(path)
                self._series[folder.resolve(), pattern] = option
        self._check_apart()

    def series(self, path: Path, stem: str, option: str = "output") -> None:
        """Check a video, or a folder of pictures that are numbered as stem_0000000.png is."""
        if is_folder(path):
            self.folder(path, series_pattern(stem), option)
            check_unclaimed(series_lock(path, stem), path)
            return
        from .muxing import CONTAINERS

        self._file(path, option)
        if path.suffix.lower() not in CONTAINERS:
            raise OutputError(f"{path}: give a folder, or a video: {', '.join(CONTAINERS)}")
        refuse_foreign(path)

    def refuse_input(self, path: Path) -> None:
        if (identity := _identity(path)) and identity in self._inputs:
            raise OutputError(f"{path}: is one of the inputs; choose another output")

    @cached_property
    def _inputs(self) -> set[tuple[int, int] | None]:
        return {*map(_identity, self._footage + self._others), _identity(STDIN)}

    def _check_apart(self) -> None:
        """Refuse a file that a series of numbered files could overwrite."""
        for path, option in self._files.items():
            for (folder, pattern), other in self._series.items():
                if path == folder or (path.parent == folder and fnmatch(path.name, pattern)):
                    raise _clash(option, other)


def _clash(option: str, other: str) -> SettingError:
    return OptionError(f"{option} {other}", "must be different files")


def _identity(file: Path | int) -> tuple[int, int] | None:
    """Return a key that is the same for every name of one file, or None if it is missing."""
    with suppress(OSError, ValueError):
        status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
        return status.st_dev, status.st_ino
    return None


def _check_room(folder: Path) -> None:
    """Check that a folder can be written, and remove the drafts that a killed run left there."""
    scratch_file(folder).close()
    remove_stale_drafts(folder)


def refuse_foreign(path: Path) -> None:
    """Refuse to put a picture or a video in the place of one that we did not write.

    Every such format has zeros in its header, which an empty or a text placeholder lacks.
    """
    if path.is_file() and b"\0" in head_of(path) and not is_stamped(path):
        raise OutputError(
            f"{path}: exists and was not written by bgmodel, so it is not replaced; "
            "choose another output, or delete it first"
        )


def _refuse_standard_output(path: Path, option: str) -> None:
    if path == STANDARD_STREAM:
        raise OptionError(option, "cannot go to standard output (-); give a name")
