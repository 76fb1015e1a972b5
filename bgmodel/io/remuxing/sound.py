"""Carry an input's sound into a video that is being written from its frames."""

from contextlib import closing
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Self

import av
from av.container import OutputContainer

from bgmodel.core import monitor
from bgmodel.core.errors import cause
from bgmodel.core.settings import Span
from bgmodel.io.sources import FrameSource, RecordingFile, part_at

from .tracks import CopiedTrack, EncodedTrack, TrackReader

IN_MP4 = ("aac", "mp3", "ac3", "eac3", "alac")
CODECS = {  # for each kind of file: those that its players take as they are, and the one for others
    ".mp4": (IN_MP4, "aac"),
    ".mov": ((*IN_MP4, "pcm_[sf]*e"), "aac"),
    ".mkv": ((*IN_MP4, "pcm_s*e", "mp2", "flac", "opus", "vorbis", "dts"), "flac"),
    ".webm": (("opus", "vorbis"), "libopus"),
    ".avi": ((), "pcm_s16le"),  # it has no timestamps, so its sound must begin with the picture
}
# seconds of sound before the first frame that are worth a late picture
SHORTEST_LEAD_SECONDS = 0.05


@dataclass
class _Track:
    number: int  # among each file's sound tracks
    writer: CopiedTrack | EncodedTrack
    reader: TrackReader | None  # of the present file, if that has the track


class Soundtrack:
    """A `VideoWriter` takes this as its `Sound`. Whatever cannot be kept gets a warning."""

    def __init__(self, source: FrameSource, path: Path, span: Span | None) -> None:
        self._parts, self._path = source.parts, path
        self._has_head = bool(span and span.start == 0 and path.suffix.lower() != ".avi")
        self._has_tail = bool(span and span.end is None)
        self._tracks: list[_Track] = []

    @classmethod
    def of(cls, source: FrameSource, path: Path, span: Span | None = None) -> Self | None:
        """Return the sound for the video at `path`, or None if there is none to keep.

        If that shows a `span` with the input's first or last frame, it gets the sound before or
        after that too, and so lines up with the input.
        """
        if source.has_sound and not source.parts:
            monitor.warn(
                f"{path}: has no sound, which cannot be kept from a stream or with --fps; "
                "to keep it, read from a file and leave out --fps"
            )
        return cls(source, path, span) if source.has_sound and source.parts else None

    def begin(self, output: OutputContainer, time: float) -> float:
        self._part = part_at(self._parts, time) or self._parts[0]
        origin = min(time, self._start_of_sound()) if self._has_head else time
        origin = origin if time - origin > SHORTEST_LEAD_SECONDS else time
        for number in range(max(part.sound_tracks for part in self._parts)):
            self._add_track(output, number, origin)
        return origin

    def until(self, time: float) -> None:
        while following := self._next_part(time):
            self._take(following.began or 0)
            self.close()
            self._part = following
            for track in self._tracks:
                track.reader = self._open(following, track.number, following.began or 0)
        self._take(time)

    def finish(self, time: float, *, cut_short: bool) -> None:
        self.until(time)
        if self._has_tail and not cut_short:
            self._take(float("inf"))
        for track in self._tracks:
            track.writer.finish()

    def _next_part(self, time: float) -> RecordingFile | None:
        """Return the recording's next file, if it begins before this time."""
        if len(self._parts) == 1:
            return None
        began = self._part.began or 0
        return next((part for part in self._parts if began < (part.began or 0) < time), None)

    def _start_of_sound(self) -> float:
        if not (reader := self._open(self._part, 0, -float("inf"))):
            return 0
        with closing(reader):
            return reader.next_time or 0

    def _add_track(self, output: OutputContainer, number: int, origin: float) -> None:
        """Add a track. The sound of several files is encoded, since their packets would overlap."""
        reader = self._open(self._part, number, origin)
        others = (self._open(part, number, 0) for part in self._parts if part is not self._part)
        if not (example := reader or next(filter(None, others), None)):
            return
        copied, encoded = CODECS[self._path.suffix.lower()]
        codec = example.stream.codec_context.codec.canonical_name
        is_exotic = codec == "mp3" and example.stream.sample_rate < 16_000  # MPEG 2.5
        writer: CopiedTrack | EncodedTrack
        if (
            len(self._parts) == 1
            and not is_exotic
            and any(fnmatch(codec, pattern) for pattern in copied)
        ):
            writer = CopiedTrack(output, example, origin)
        else:
            writer = EncodedTrack(output, example, origin, encoded)
        self._tracks.append(_Track(number, writer, reader))
        if example is not reader:
            example.close()

    def _open(self, part: RecordingFile, number: int, start: float) -> TrackReader | None:
        """Open one track of one file, or return None if it is missing or unusable."""
        if number >= part.sound_tracks or self._is_out_of_step(part):
            return None
        try:
            reader = TrackReader(part, number, start)
        except (av.FFmpegError, OSError) as error:
            self._warn(part, f"cannot be read ({cause(error)})")
            return None
        if reader.stream.codec_context and reader.stream.codec_context.sample_rate:
            return reader
        reader.close()
        self._warn(part, "has a track of an unknown kind")
        return None

    def _take(self, time: float) -> None:
        """Pass each track's sound up to this time on to the output."""
        if self._is_out_of_step(self._part):
            self.close()
        for track in self._tracks:
            if track.reader:
                track.writer.take(track.reader, time)
                if track.reader.is_damaged:
                    self._warn(self._part, "is damaged in places")

    def _is_out_of_step(self, part: RecordingFile) -> bool:
        """Return whether a file's timestamps jump back, and warn if its sound is lost by that."""
        if part.was_reset and part.sound_tracks:
            self._warn(part, "has timestamps that jump back")
        return part.was_reset

    def _warn(self, part: RecordingFile, fault: str) -> None:
        monitor.warn(f"not all sound was kept: the sound of {part.path} {fault}")

    def close(self) -> None:
        for track in self._tracks:
            if track.reader:
                track.reader.close()
            track.reader = None
