"""Writing results: pictures as PNG files, a video or a TIFF stack, and objects as a table."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from ..errors import SettingError
from ..filetypes import TIFF_SUFFIXES
from ..frames import Appearance
from ..monitor import Monitor
from ..outputs import (
    Transaction,
    check_destination,
    check_writable,
    encode_mask,
    encode_png,
    is_folder,
    tag_png,
    write_file,
)
from ..settings import Span
from ..sources import FrameSource
from ..text import counted
from ..threads import parallel_map
from .objects import open_table
from .options import Show
from .rendering import Medium, Renderer
from .results import Foreground

DIGITS = 7  # of a file's number: four days of video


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

    def check(self) -> None:
        """Refuse, before the long work, what could not be written."""
        if self.pictures:
            check = check_writable if _is_stack(self.pictures) else check_destination
            check(self.pictures, self.source.files)
        if self.table:
            check_writable(self.table, self.source.files)
            if self.pictures and self.table.resolve() == self.pictures.resolve():
                raise SettingError("objects and output must be different files")

    def write(self, results: Iterable[Foreground], monitor: Monitor) -> None:
        with ExitStack() as stack:
            table = self.table and stack.enter_context(open_table(self.table, live=self.live))

            def tallied() -> Iterator[Foreground]:
                for result in results:
                    if table:
                        table.add(result.index, result.time, result.objects)
                        self.rows = table.rows
                    yield result
                    self.frames, self.aligned = self.frames + 1, self.aligned or result.aligned

            stream = tallied()
            first = next(stream)
            every = chain([first], stream)
            if self.pictures:
                self._write_pictures(every, first, self.pictures, monitor)
            else:
                deque(every, maxlen=0)

    def _write_pictures(
        self, results: Iterable[Foreground], first: Foreground, path: Path, monitor: Monitor
    ) -> None:
        medium: Medium = "png" if is_folder(path) else "tiff" if _is_stack(path) else "video"
        renderer = Renderer(self.show, medium, first)
        if medium == "png":
            self._write_folder(results, renderer, path, monitor)
        elif medium == "tiff":
            self._write_stack(results, renderer, path)
        else:
            self._write_video(results, renderer, path)
        if renderer.saturated:
            monitor.warn(
                f"{path}: values beyond the scale of the first frame were clipped; "
                "write a .tif file to keep them"
            )

    @property
    def _appearance(self) -> Appearance:
        """A mask or a difference has the input's shape, but not its colours."""
        appearance = self.source.appearance
        return (
            replace(appearance, profile=None) if self.show in ("mask", "difference") else appearance
        )

    def _write_folder(
        self, results: Iterable[Foreground], renderer: Renderer, folder: Path, monitor: Monitor
    ) -> None:
        encode, appearance = encode_mask if self.show == "mask" else encode_png, self._appearance

        def file_of(result: Foreground) -> tuple[Path, bytes]:
            data = tag_png(encode(renderer.draw(result)), appearance)
            return folder / f"{self.show}_{result.index:0{DIGITS}}.png", data

        if self.live:
            for file, data in map(file_of, results):
                write_file(file, data)
        else:
            with (
                Transaction(folder) as transaction,
                closing(parallel_map(file_of, results)) as files,
            ):
                for file, data in files:
                    transaction.add(file, data)
        if (earlier := sum(1 for _ in folder.glob(f"{self.show}_[0-9]*.png")) - self.frames) > 0:
            files_left = counted(earlier, f"{self.show} file")
            monitor.warn(f"{folder}: also holds {files_left} from an earlier run")

    def _write_video(self, results: Iterable[Foreground], renderer: Renderer, path: Path) -> None:
        from ..outputs.video import VideoWriter

        exact, rate = self.show == "mask", self.source.rate
        with VideoWriter(
            path, rate, exact=exact, appearance=self._appearance, live=self.live
        ) as video:
            for result in results:
                video.write(renderer.draw(result), result.time)

    def _write_stack(self, results: Iterable[Foreground], renderer: Renderer, path: Path) -> None:
        from .stacks import write_stack

        expected = None if self.live else self.source.expected_count(Span())
        write_stack(path, map(renderer.draw, results), expected, live=self.live)


def _is_stack(path: Path) -> bool:
    return path.suffix.lower() in TIFF_SUFFIXES and not path.is_dir()
