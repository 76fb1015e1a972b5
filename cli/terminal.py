"""Show a command's results on standard output, and its progress and warnings on standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO

from bgmodel.core.monitor import Monitor
from bgmodel.core.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

ROOMY_COLUMNS = 110  # columns of a terminal, below which a table's cells stand close

Row = tuple[Sequence[str], bool]  # its cells, and whether it is a summary


def complain(kind: str, message: object) -> None:
    """Print an error, a warning or a note on standard error."""
    with suppress(OSError):  # a terminal that has gone must not end the work
        _write(f"{kind}: {message}", sys.stderr)


def _write(line: str, stream: TextIO) -> None:
    """Print a line with no markup, no wrapping, and no character that the stream cannot take."""
    print(_escaped(line, stream), file=stream)


def _escaped(text: str, stream: TextIO) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


class Terminal(Monitor):
    """This is the outermost monitor of a command. It prints warnings and notes as they come."""

    def __init__(self, *, as_json: bool, quiet: bool, prints_table: bool = False) -> None:
        super().__init__(self.show_progress)
        self._as_json, self._quiet, self._prints_table = as_json, quiet, prints_table
        self._bar: Progress | None = None

    def _pass_warning_on(self, message: str) -> None:
        complain("warning", message)

    def _pass_note_on(self, message: str) -> None:
        if not self._quiet:
            complain("note", message)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Show a progress bar while the block runs."""
        if self._quiet or not sys.stderr.isatty():
            yield
            return
        with _progress_bar() as self._bar:
            self._bar.add_task("Starting", total=None)
            yield

    def show_progress(self, stage: str, done: int, total: int | None) -> None:
        if self._bar is None:
            return
        task = self._bar.tasks[0]
        if (task.description, task.total) != (stage, total):
            self._bar.remove_task(task.id)
            self._bar.add_task(stage, total=total)
        self._bar.update(self._bar.tasks[0].id, completed=done)

    def say(self, message: str) -> None:
        """Print a line about the result, unless the command is quiet or prints JSON."""
        if not (self._quiet or self._as_json):
            _write(message, sys.stderr if self._prints_table else sys.stdout)

    def table(
        self,
        title: str | None,
        header: Sequence[str],
        rows: Iterable[Row],
        caption: str | None = None,
    ) -> None:
        if self._as_json:
            return
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        heading = None if title is None else Text(_escaped(title, sys.stdout), style="bold")
        table = Table(title=heading, caption=caption, box=box.SIMPLE_HEAD, collapse_padding=True)
        table.title_justify = table.caption_justify = "left"
        if sys.stdout.isatty() and Console().width < ROOMY_COLUMNS:
            table.padding = 0
        table.add_column(header[0], overflow="fold")
        for name in header[1:]:  # in a narrow terminal, names are folded, and numbers are not
            table.add_column(name.replace(" ", "\n"), justify="right", no_wrap=True)
        for cells, is_summary in rows:
            table.add_row(
                *(Text(_escaped(c, sys.stdout)) for c in cells),
                style="bold" if is_summary else None,
            )
        Console(width=None if sys.stdout.isatty() else 250).print(table)

    def document(self, content: dict[str, Any]) -> None:
        """Print the JSON document, if one was asked for."""
        if self._as_json:
            print(json.dumps(content, indent=1))


def _progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False)
    return Progress(*columns, console=console, transient=True, redirect_stdout=False)
