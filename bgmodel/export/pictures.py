"""Writing a run's pictures: as PNG files, a video or a TIFF stack."""

from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.monitor import Monitor
from ..core.settings import Span
from ..frames import Appearance
from ..outputs import DIGITS, Transaction, growing_series, warn_about_earlier, write_file
from ..sources import FrameSource
from .entries import Entry
from .outputs import Outputs

DATA = ("mask", "difference", "ratio")  # pictures that have the input's shape, but not its colours


@dataclass(frozen=True)
class Pictures:
    outputs: Outputs
    source: FrameSource
    span: Span
    live: bool

    @property
    def appearance(self) -> Appearance:
        appearance = self.source.appearance
        return replace(appearance, profile=None) if self.outputs.show in DATA else appearance

    def write(self, entries: Iterable[Entry], monitor: Monitor) -> None:
        if not (path := self.outputs.pictures):
            deque(entries, maxlen=0)
        elif self.outputs.medium == "png":
            self._write_folder(entries, path, monitor)
        elif self.outputs.medium == "tiff":
            self._write_stack(entries, path)
        else:
            self._write_video(entries, path, monitor)

    def _write_folder(self, entries: Iterable[Entry], folder: Path, monitor: Monitor) -> None:
        stem, written = self.outputs.show, 0
        with ExitStack() as stack:
            if self.live:
                stack.enter_context(growing_series(folder, stem))
            write = write_file if self.live else stack.enter_context(Transaction(folder)).add
            for entry in entries:
                write(folder / f"{stem}_{entry.presence.index:0{DIGITS}}.png", entry.picture)
                written += 1
        warn_about_earlier(folder, stem, written, monitor, ".png")

    def _write_video(self, entries: Iterable[Entry], path: Path, monitor: Monitor) -> None:
        from ..outputs.video import VideoWriter, fastest_rate
        from ..remuxing.sound import Soundtrack

        is_mask, source = self.outputs.show == "mask", self.source
        if (source.rate or 0) > (fastest := fastest_rate(path)):
            monitor.warn(f"{path}: plays at {fastest:g} frames a second, the most that it can")
        is_silent = is_mask or not self.outputs.sound
        sound = None if is_silent else Soundtrack.of(source, path, monitor, self.span)
        with VideoWriter(
            path,
            source.rate,
            exact=is_mask,
            appearance=self.appearance,
            live=self.live,
            sound=sound,
        ) as video:
            for entry in entries:
                video.write(entry.picture, entry.presence.time)

    def _write_stack(self, entries: Iterable[Entry], path: Path) -> None:
        from ..outputs.stack import write_stack

        expected = None if self.live else self.source.expected_count(Span())
        write_stack(path, (entry.picture for entry in entries), expected, live=self.live)
