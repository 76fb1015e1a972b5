"""Write a run's pictures as PNG files, a video or a TIFF stack."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.frames import Appearance, ColourTags
from bgmodel.core.settings import Span
from bgmodel.io.outputs import DIGITS, Files
from bgmodel.io.outputs.codecs import fastest_rate
from bgmodel.io.sources import FrameSource

from .entries import FrameOutput
from .outputs import Outputs

# These pictures have the input's shape, but not its colours.
DATA_PICTURES = ("mask", "difference", "ratio")


@dataclass(frozen=True)
class Pictures:
    """This writes the pictures that `--show` asks for."""

    outputs: Outputs
    source: FrameSource
    span: Span

    @property
    def appearance(self) -> Appearance:
        """Return the input's metadata, without its colours for pictures that are only data."""
        appearance = self.source.appearance
        if self.outputs.show not in DATA_PICTURES:
            return appearance
        return replace(appearance, profile=None, colours=ColourTags())

    def write(self, entries: Iterable[FrameOutput], files: Files) -> None:
        """Write each frame's picture. Without a path for them, the frames are only consumed."""
        if not (path := self.outputs.pictures):
            deque(entries, maxlen=0)
        elif self.outputs.medium == "png":
            self._write_folder(entries, path, files)
        elif self.outputs.medium == "tiff":
            self._write_stack(entries, path, files)
        else:
            self._write_video(entries, path, files)

    def _write_folder(self, entries: Iterable[FrameOutput], folder: Path, files: Files) -> None:
        files.begin_series(folder, stem := self.outputs.show)
        for entry in entries:
            files.add(folder / f"{stem}_{entry.summary.index:0{DIGITS}}.png", entry.picture)

    def _write_video(self, entries: Iterable[FrameOutput], path: Path, files: Files) -> None:
        from bgmodel.io.outputs.muxing import Muxer
        from bgmodel.io.outputs.video import VideoWriter
        from bgmodel.io.remuxing.sound import Soundtrack
        from bgmodel.io.remuxing.timecode import timecode_at

        is_mask, source = self.outputs.show == "mask", self.source
        if (source.rate or 0) > (fastest := fastest_rate(path.suffix)):
            monitor.warn(f"{path}: plays at {fastest:g} frames a second, the most that it can")
        is_silent = is_mask or not self.outputs.sound
        sound = None if is_silent else Soundtrack.of(source, path, self.span)
        muxer = Muxer(path, files, sound, partial(timecode_at, source.parts))
        with VideoWriter(muxer, source.rate, self.appearance, exact=is_mask) as video:
            for entry in entries:
                video.write(entry.picture, entry.summary.time)

    def _write_stack(self, entries: Iterable[FrameOutput], path: Path, files: Files) -> None:
        from bgmodel.io.outputs.stack import write_stack

        expected = None if files.is_live else self.source.expected_count(Span())
        write_stack(path, (entry.picture for entry in entries), expected, files)
