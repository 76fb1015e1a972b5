"""Set an earlier run's files aside, so that they are neither lost nor taken for new ones."""

import os
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from itertools import count
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import writing
from bgmodel.core.text import counted

DIGITS = 7  # of a file's number in a folder: four days of video


def series_pattern(stem: str) -> str:
    """Return the pattern that the names of numbered files match, such as mask_0000000.png."""
    return f"{stem}_{'[0-9]' * DIGITS}*"


def numbered_files(folder: Path, stem: str) -> Iterator[Path]:
    return files_like(folder, series_pattern(stem))


def files_like(folder: Path, pattern: str) -> Iterator[Path]:
    """Yield the matching entries. Unlike `glob`, this never holds all of them in memory."""
    if folder.is_dir():
        with os.scandir(folder) as entries:
            yield from (folder / entry.name for entry in entries if fnmatch(entry.name, pattern))


def set_aside(path: Path) -> None:
    """Rename seen.csv to seen.earlier-1.csv, if it holds anything."""
    with writing(path):
        if not (path.is_file() and path.stat().st_size):
            return
        file = path.resolve() if path.is_symlink() else path
        kept = _first_free(file.with_stem(f"{file.stem}.earlier-{n}") for n in count(1))
        file.rename(kept)
    monitor.note(f"the earlier {path} was renamed to {kept}")


def set_aside_all(folder: Path, files: Iterable[Path]) -> None:
    """Move some of a folder's files into a new folder within it."""
    kept, moved = _first_free(folder / f"earlier-{n}" for n in count(1)), 0
    with writing(kept):
        for file in files:
            kept.mkdir(exist_ok=True)
            file.rename(kept / file.name)
            moved += 1
    if moved:
        monitor.note(f"moved {counted(moved, 'file')} of an earlier run to {kept}")


def _first_free(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if not os.path.lexists(path))
