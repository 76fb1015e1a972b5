"""Read video files through PyAV: one, or the several into which a camera split a recording."""

import sys
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path

import av
from av.container import InputContainer

from bgmodel.core import monitor
from bgmodel.core.errors import InputError, cause
from bgmodel.core.filetypes import STAMP
from bgmodel.core.frames import PLAIN, Appearance
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Span
from bgmodel.core.text import counted
from bgmodel.core.threads import thread_count

from .containers import (
    first_timecode,
    frame_rate,
    is_headerless,
    main_stream,
    open_container,
    recording_date,
    stated_duration,
)
from .packets import Demuxer
from .pixels import FrameConverter, appearance_of
from .source import Frames, FrameSource, RecordingFile, Skim
from .video_reader import ReadCounts, Reader

DATE_ERROR_SECONDS = 1  # second, to which a file's date is rounded


class VideoFile:
    """This reads the main video stream of one file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.appearance: Appearance | None = None  # known once a frame has been decoded
        with self._open() as container:
            stream = main_stream(container, str(path))
            self.rate = frame_rate(container, stream)
            duration = stated_duration(container, stream)
            stated = 0 if container.format.name == "avi" else stream.frames
            self.count = stated or round((duration or 0) * self.rate)
            self._duration = None if is_headerless(container) else duration
            self.part = RecordingFile(
                path,
                len(container.streams.audio),
                stream.codec_context.codec.canonical_name,
                self.rate,
                first_timecode(container),
                recording_date(container),
            )
            self.is_ours = STAMP in container.metadata.values()

    def frames(self, span: Span, skim: Skim | None, counts: ReadCounts) -> Frames:
        """Yield the frames of the span, numbered and timed on from the `counts`."""
        first, began = counts.count, counts.time
        self.part.first = first
        counts.decoded = counts.damaged = counts.headless = 0
        with self._open() as container:
            stream = main_stream(container, str(self.path))
            stream.thread_type = "AUTO"
            stream.thread_count = thread_count() + 1 if thread_count() > 1 else 1
            demuxer, convert, part = Demuxer(container, stream, self.rate), None, self.part
            reader = Reader(demuxer, stream, self.rate, span, counts)
            for index, time, frame in reader.decode(skim):
                self.appearance = self.appearance or appearance_of(stream, frame)
                part.began, part.offset = began, reader.offset
                part.was_reset |= demuxer.was_reset
                if span.ended(index, time):
                    counts.ended = True
                    break
                if span.started(index, time):
                    convert = convert or FrameConverter(frame, stream)
                    yield convert(frame, index, time)
        if not counts.decoded:
            raise InputError(f"{self.path}: no frame can be decoded")
        counts.warn(str(self.path))
        if not counts.ended:
            self._warn_if_cut_off(counts.count - first, counts.time - began, counts.headless)

    def _warn_if_cut_off(self, count: int, seconds: float, headless: int) -> None:
        # A sound file's last frame may end a little before its stated duration.
        if self._duration and seconds + (3 + headless) / self.rate < 0.98 * self._duration:
            monitor.warn(
                f"{self.path}: cut off after {counted(count, 'frame')}, "
                f"at {seconds:.1f}s of {self._duration:.1f}s"
            )

    def _open(self) -> InputContainer:
        try:
            return open_container(self.path.absolute(), str(self.path))
        except (av.FFmpegError, OSError) as error:
            raise InputError(f"{self.path}: {self._why_unreadable(error)}") from error

    def _why_unreadable(self, error: Exception) -> str:
        try:
            with self.path.open("rb") as file:
                head = file.read(12)
        except OSError as denied:
            return cause(denied)
        if not head:
            return "empty file"
        if head[4:8] == b"ftyp":
            return "its index (the moov atom) is missing or damaged; the recording may be cut off"
        return f"not a readable video or image ({cause(error)})"


class VideoSource(FrameSource):
    """A recording has one file or several, each of which goes on where the last one ended."""

    rate: float
    is_video = True

    def __init__(self, paths: Sequence[Path], name: str) -> None:
        self.name = name
        videos, self._faults = [], []
        for path in paths:
            try:
                videos.append(VideoFile(path))
            except InputError as error:  # the last file, when the battery ran out
                self._faults.append(error)
        if not videos:
            raise self._faults[0]
        self._videos = [video for video in videos if not video.is_ours] or videos
        ours = {video.path for video in videos} - {video.path for video in self._videos}
        self.files = [path for path in paths if path not in ours]
        self.rate = self._videos[0].rate
        self.parts = [video.part for video in self._videos]
        self.has_sound = any(part.sound_tracks for part in self.parts)
        self._count = sum(video.count for video in self._videos)

    @cached_property
    def appearance(self) -> Appearance:
        first = self._videos[0]
        if first.appearance is None:
            with suppress(InputError), Monitor(silent=True):  # reading reports it
                list(first.frames(Span(0, 0), None, ReadCounts()))
        return first.appearance or PLAIN

    def file_of(self, index: int) -> Path:
        return self._part_with(index).path

    def paused_before(self, index: int) -> float:
        return self._part_with(index).paused

    def _part_with(self, index: int) -> RecordingFile:
        after = bisect_right(
            self.parts, index, key=lambda p: sys.maxsize if p.first is None else p.first
        )
        return self.parts[max(0, after - 1)]

    def expected_count(self, span: Span) -> int | None:
        return span.length(self._count, self.rate) or None

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        counts, faults, found = ReadCounts(), list(self._faults), False
        for number, video in enumerate(self._videos):
            if number:
                video.part.paused = _paused_before(video.part, self.parts[number - 1], counts.time)
            try:
                with closing(video.frames(span, skim, counts)) as frames:
                    for frame in frames:
                        found = True
                        yield frame
            except InputError as error:
                faults.append(error)
            if counts.ended:
                break
        if not found and len(faults) >= len(self._videos) + len(self._faults):
            raise faults[-1]
        if not found:
            raise self._empty_span(max(counts.count, self._count * counts.ended), counts.time)
        for fault in faults:
            monitor.warn(f"left out {fault}")


def _paused_before(part: RecordingFile, previous: RecordingFile, time: float) -> float:
    """Return `RecordingFile.paused` for a file that begins at this time of the recording."""
    if not (part.date and previous.date):
        return previous.paused
    apart, length = abs((part.date - previous.date).total_seconds()), time - (previous.began or 0)
    return previous.paused + max(0, apart - length - DATE_ERROR_SECONDS)


def is_readable_video(path: Path) -> bool:
    """Return whether two frames decode. FFmpeg takes many files for a video of one frame."""
    with suppress(InputError, av.FFmpegError), Monitor(silent=True):
        frames = VideoFile(path).frames(Span(0, 2), None, ReadCounts())
        return len(list(frames)) == 2
    return False
