"""Video files, through PyAV: opening them, and telling what is wrong with them."""

import re
from dataclasses import replace
from pathlib import Path

import av
from av.container import InputContainer

from ..errors import InputError, cause
from ..frames import MAX_PIXELS, check_size
from ..monitor import Monitor
from ..settings import Span
from ..text import counted
from ..threads import thread_count
from .pixels import FrameConverter
from .source import Frames, FrameSource, Skim
from .video_reader import Reader

NOT_FOOTAGE = {"hls", "dash", "concat", "sdp", "imf", "tty", "bin"}  # playlists, and text as art


class VideoSource(FrameSource):
    """The main video stream of a file."""

    rate: float

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.files = [path]
        with self._open() as container:
            stream = self._stream(container)
            self.rate = float(stream.average_rate or stream.guessed_rate or 25)
            self._duration = _stated_duration(container, stream)
            self._count = stream.frames or round((self._duration or 0) * self.rate)

    def expected_count(self, span: Span) -> int | None:
        return span.length(self._count, self.rate) or None

    def frames(self, span: Span, monitor: Monitor, skim: Skim | None = None) -> Frames:
        with self._open() as container:
            reader = Reader(container, self._stream(container), self.rate)
            convert: FrameConverter | None = None
            for index, time, frame in reader.decode(span, skim):
                if span.ended(index, time):
                    break
                if span.started(index, time):
                    convert = convert or FrameConverter(frame)
                    yield replace(convert(frame, index), time=time)
        if convert is None:
            if reader.damaged and not reader.decoded:
                raise InputError(f"{self.name}: no frame can be decoded")
            raise self._empty_span(
                max(reader.count, 0 if reader.at_end else self._count), reader.time
            )
        if reader.damaged:
            monitor.warn(f"{self.name}: left out {counted(reader.damaged, 'damaged frame')}")
        if reader.at_end and self._duration and reader.time + self._slack < self._duration:
            monitor.warn(
                f"{self.name}: cut off after {counted(reader.count, 'frame')}, "
                f"at {reader.time:.1f}s of {self._duration:.1f}s"
            )

    @property
    def _slack(self) -> float:
        """Seconds by which a sound file's last frame may end before its stated duration."""
        return 3 / self.rate + 0.02 * (self._duration or 0)

    def _open(self) -> InputContainer:
        # The prefix keeps a name such as cam:1.mp4 from being read as an address, and the
        # whitelist keeps the content, a playlist for example, from opening one.
        try:
            container = av.open(
                f"file:{self.files[0].absolute()}",
                options={"protocol_whitelist": "file", "max_pixels": str(MAX_PIXELS)},
                metadata_errors="replace",
            )
        except (av.FFmpegError, OSError) as error:
            raise InputError(f"{self.name}: {self._why_unreadable(error)}") from error
        if container.format.name in NOT_FOOTAGE:
            container.close()
            raise InputError(f"{self.name}: a playlist or a text file, not a video")
        return container

    def _why_unreadable(self, error: Exception) -> str:
        try:
            with self.files[0].open("rb") as file:
                head = file.read(12)
        except OSError as denied:
            return cause(denied)
        if not head:
            return "empty file"
        if head[4:8] == b"ftyp":
            return "its index (the moov atom) is missing or damaged; the recording may be cut off"
        return f"not a readable video or image ({cause(error)})"

    def _stream(self, container: InputContainer) -> av.VideoStream:
        cover_art = av.stream.Disposition.attached_pic
        streams = [s for s in container.streams.video if not s.disposition & cover_art]
        if not streams:
            raise InputError(f"{self.name}: has no video stream")
        best = container.streams.best("video")
        stream = next((s for s in streams if s is best), streams[0])
        if stream.codec_context is None:
            raise InputError(f"{self.name}: its video codec is not supported")
        check_size(self.name, stream.width, stream.height)
        stream.thread_type = "AUTO"
        stream.thread_count = thread_count() + 1 if thread_count() > 1 else 1
        stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
        return stream


def _stated_duration(container: InputContainer, stream: av.VideoStream) -> float | None:
    """The video stream's length in seconds. The container's may be a longer sound track's."""
    if container.format.name == "avi" and stream.frames and stream.time_base:
        return float(stream.frames * stream.time_base)  # its duration shrinks with a cut file
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
        return int(tag[1]) * 3600 + int(tag[2]) * 60 + float(tag[3]) - start
    if container.duration and len(container.streams) == 1:
        return container.duration / av.time_base - start
    return None
