"""Writing results: pictures as PNG files, a video or a TIFF stack, and objects as a table."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from ..core.filetypes import TIFF_SUFFIXES
from ..core.monitor import Monitor
from ..core.settings import Span
from ..core.text import counted
from ..frames import Appearance
from ..outputs import (
    DIGITS,
    Guard,
    Transaction,
    encode_mask,
    encode_png,
    files_like,
    growing_series,
    is_folder,
    tag_png,
    write_file,
)
from ..sources import FrameSource
from .objects import Blob, ObjectTable, open_table
from .options import Show
from .rendering import Medium, Renderer
from .results import Foreground


@dataclass(frozen=True)
class Entry:
    """What is written of one result."""

    index: int
    time: float | None
    aligned: bool
    objects: tuple[Blob, ...]
    picture: Any  # a PNG file's bytes, an array for a video or a stack, or None
    saturated: bool


@dataclass(frozen=True)
class _Recipe:
    """Makes entries, on any thread or in any process."""

    renderer: Renderer | None
    appearance: Appearance | None  # if the pictures are PNG files
    is_mask: bool
    with_objects: bool

    def __call__(self, result: Foreground) -> Entry:
        picture = self.renderer and self.renderer.draw(result)
        if self.appearance:
            encode = encode_mask if self.is_mask else encode_png
            picture = tag_png(encode(picture), self.appearance)
        objects = result.objects if self.with_objects else ()
        saturated = bool(self.renderer and self.renderer.saturated)
        return Entry(result.index, result.time, result.aligned, objects, picture, saturated)


@dataclass
class Export:
    """Where the results of one run go, and what has been written so far.

    Everything appears when the run ends well, or nothing does. But a `live` run writes each
    result as it comes, and keeps them however it ends.
    """

    source: FrameSource
    pictures: Path | None
    show: Show
    table: Path | None
    live: bool
    frames: int = 0
    rows: int = 0
    aligned: bool = False
    saturated: bool = False

    def check(self, guard: Guard) -> None:
        if self.pictures and _is_stack(self.pictures):
            guard.file(self.pictures)
        elif self.pictures:
            guard.series(self.pictures, self.show)
        if self.table:
            guard.file(self.table, "objects")

    def preparer(self, first: Foreground) -> Callable[[Foreground], Entry]:
        medium = _medium(self.pictures) if self.pictures else None
        return _Recipe(
            medium and Renderer(self.show, medium, first),
            self._appearance if medium == "png" else None,
            self.show == "mask",
            self.table is not None,
        )

    def write(self, entries: Iterable[Entry], monitor: Monitor) -> None:
        with ExitStack() as stack:
            table = (
                stack.enter_context(open_table(self.table, live=self.live)) if self.table else None
            )
            stream = self._tallied(entries, table)
            every = chain([next(stream)], stream)  # bad input is refused before a file is begun
            if not self.pictures:
                deque(every, maxlen=0)
            elif (medium := _medium(self.pictures)) == "png":
                self._write_folder(every, self.pictures, monitor)
            elif medium == "tiff":
                self._write_stack(every, self.pictures)
            else:
                self._write_video(every, self.pictures)
        if self.saturated:
            monitor.warn(
                f"{self.pictures}: values beyond the scale of the first frame were clipped; "
                "write a .tif file to keep them"
            )

    def _tallied(self, entries: Iterable[Entry], table: ObjectTable | None) -> Iterator[Entry]:
        for entry in entries:
            if table:
                table.add(entry.index, entry.time, entry.objects)
                self.rows = table.rows
            yield entry
            self.frames += 1
            self.aligned |= entry.aligned
            self.saturated |= entry.saturated

    @property
    def _appearance(self) -> Appearance:
        """A mask or a difference has the input's shape, but not its colours."""
        appearance = self.source.appearance
        return (
            replace(appearance, profile=None) if self.show in ("mask", "difference") else appearance
        )

    def _write_folder(self, entries: Iterable[Entry], folder: Path, monitor: Monitor) -> None:
        with ExitStack() as stack:
            if self.live:
                stack.enter_context(growing_series(folder, self.show))
            write = write_file if self.live else stack.enter_context(Transaction(folder)).add
            for entry in entries:
                write(folder / f"{self.show}_{entry.index:0{DIGITS}}.png", entry.picture)
        present = sum(1 for _ in files_like(folder, f"{self.show}_[0-9]*.png"))
        if (earlier := present - self.frames) > 0:
            files_left = counted(earlier, f"{self.show} file")
            monitor.warn(f"{folder}: also holds {files_left} from an earlier run")

    def _write_video(self, entries: Iterable[Entry], path: Path) -> None:
        from ..outputs.video import VideoWriter

        exact, rate = self.show == "mask", self.source.rate
        with VideoWriter(
            path, rate, exact=exact, appearance=self._appearance, live=self.live
        ) as video:
            for entry in entries:
                video.write(entry.picture, entry.time)

    def _write_stack(self, entries: Iterable[Entry], path: Path) -> None:
        from ..outputs.stack import write_stack

        expected = None if self.live else self.source.expected_count(Span())
        write_stack(path, (entry.picture for entry in entries), expected, live=self.live)


def _medium(path: Path) -> Medium:
    return "png" if is_folder(path) else "tiff" if _is_stack(path) else "video"


def _is_stack(path: Path) -> bool:
    return path.suffix.lower() in TIFF_SUFFIXES and not path.is_dir()
