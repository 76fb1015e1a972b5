"""Write CSV files, in which users' text stays text."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from bgmodel.core.errors import writing
from bgmodel.core.filetypes import STANDARD_STREAM
from bgmodel.core.text import printable

from .live import Files


class Table:
    """A table is written as its rows come. `open_table` makes one."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.rows = 0
        self._path, self._file = path, file

    def add(self, rows: Sequence[str]) -> None:
        self.write(rows)
        self.rows += len(rows)

    def write(self, lines: Sequence[str]) -> None:
        """Write the lines in one call, so that a kill leaves no half row behind."""
        data = "".join(f"{line}\n" for line in lines).encode()
        with writing(self._path):
            written = 0
            try:
                while written < len(data):  # a disk that fills up takes a part, and no more
                    written += self._file.write(data[written:])
                self._file.flush()
            except OSError:
                with suppress(OSError):
                    self._file.truncate(self._file.tell() - written)
                raise


@contextmanager
def open_table(path: Path, header: str, files: Files) -> Iterator[Table]:
    """Begin a table among the run's files, or for the path - on standard output."""
    with _standard_output() if path == STANDARD_STREAM else files.open(path) as file:
        table = Table(path, file)
        table.write([header])
        yield table


def _standard_output() -> IO[bytes]:
    return io.FileIO(sys.stdout.fileno(), "w", closefd=False)


def encode_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Encode a whole table. None is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode()


def csv_row(cells: Iterable[object]) -> str:
    return encode_csv([cells]).decode().removesuffix("\r\n")


def _inert(cell: object) -> object:
    """Escape the first characters that a spreadsheet would take for the start of a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
