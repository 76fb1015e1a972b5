"""CSV files: those of numbers, which are written as the rows come, and those with users' text."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

from ..core.text import printable
from .atomic import whole_file, writing
from .growing import growing_file


class Table:
    """`open_table` makes one."""

    def __init__(self, path: Path, header: str, write: Callable[[bytes], object]) -> None:
        self.rows = 0
        self._path, self._header, self._write = path, [header], write

    def add(self, rows: Sequence[str]) -> None:
        """Write these together. The first call writes the header too, even without a row."""
        if lines := [*self._header, *rows]:
            with writing(self._path):
                self._write("".join(f"{line}\n" for line in lines).encode())
        self._header = []
        self.rows += len(rows)


@contextmanager
def open_table(path: Path, header: str, *, live: bool = False) -> Iterator[Table]:
    """A table that appears when the block ends well, and otherwise not at all.

    A `live` table grows instead, and stays however the run ends. It replaces an earlier file only
    when it is first added to.
    """
    with ExitStack() as stack:
        if live:
            opened = cache(lambda: stack.enter_context(growing_file(path, buffered=False)))
            yield Table(path, header, lambda rows: _append_whole(opened(), rows))
        else:
            yield Table(path, header, stack.enter_context(whole_file(path)).write)


def _append_whole(file: IO[bytes], rows: bytes) -> None:
    """In one unbuffered write, so that a kill leaves no half row behind."""
    whole = file.tell()
    try:
        while rows:  # a disk that fills up takes a part, and refuses the rest
            rows = rows[file.write(rows) :]
    except OSError:
        with suppress(OSError):
            file.truncate(whole)
        raise


def encode_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """None is an empty cell, and text stays text in a spreadsheet."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode()


def _inert(cell: object) -> object:
    """A spreadsheet would take some first characters for the start of a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
