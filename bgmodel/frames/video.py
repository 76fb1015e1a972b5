"""Video files, through PyAV.

The stream is taken one group of pictures at a time: a key frame and the packets that depend on
it. Reading packets costs next to nothing beside decoding them, so whole groups are passed over
to reach `start`, and a long video is skimmed by decoding only the head of some groups. Unlike
seeking, that works in every container and keeps frame numbers exact.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import av
from av.container import InputContainer

from ..errors import InputError, cause
from ..monitor import Monitor
from ..settings import Span
from ..text import counted
from ..threads import thread_count
from .frame import MAX_PIXELS, check_size
from .pixels import FrameConverter
from .source import Frames, FrameSource, Skim

VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv", ".3gp"),
    *(".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".vob", ".mxf", ".dv", ".gif", ".y4m"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg"),
}
NOT_FOOTAGE = {"hls", "dash", "concat", "sdp", "imf", "tty", "bin"}  # playlists, and text as art
LONGEST_GROUP = 1000  # packets held at once; a longer group is decoded whole
LARGEST_GROUP = 64 * 2**20  # bytes, likewise
REORDERING = 16  # frames: the most by which H.264 lets display order differ from decoding order

_Decoded = tuple[int, float, av.VideoFrame]  # with its number and its time in seconds


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


@dataclass
class _Group:
    first: int  # the number of its first frame
    packets: list["av.Packet[av.VideoStream]"] = field(default_factory=list)
    nbytes: int = 0
    whole: bool = True  # starts at a key frame and ends before the next

    @property
    def end(self) -> int:
        """The number of the next group's first frame."""
        return self.first + sum(not packet.is_discard for packet in self.packets)

    @property
    def leading(self) -> int:
        """The frames shown before the key frame, which need the previous group."""
        key = self.packets[0].pts
        if key is None:
            return 0
        return sum(p.pts is not None and p.pts < key and not p.is_discard for p in self.packets)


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
            reader = _Reader(container, self._stream(container), self.rate)
            convert: FrameConverter | None = None
            for index, time, frame in reader.decode(span, skim):
                if span.ended(index, time):
                    break
                if span.started(index, time):
                    convert = convert or FrameConverter(frame)
                    yield convert(frame, index)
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


class _Reader:
    """One pass over a stream, and what it met on the way."""

    def __init__(self, container: InputContainer, stream: av.VideoStream, rate: float) -> None:
        self._container, self._stream, self._rate = container, stream, rate
        self._index = 0  # of the next frame out of the decoder
        self._latest = 0  # the highest timestamp that has come out of it
        self.count = 0  # frames read from the file
        self.time = 0.0  # seconds at which the last of them ends
        self.decoded = 0
        self.damaged = 0
        self.at_end = False

    def decode(self, span: Span, skim: Skim | None) -> Iterator[_Decoded]:
        """The frames of the span, and some around it."""
        running = False  # whether the decoder has seen every packet since a key frame
        for group, wanted in self._plan(span, skim):
            if wanted and not running:
                self._index = group.first + group.leading
                running = True
            for packet in group.packets[:wanted]:
                yield from self._decode(packet)
            if running and wanted < len(group.packets):
                yield from self._drain()
                running = False
        if running:
            yield from self._drain()
            # Threaded decoding keeps quiet about damage in the last few packets.
            unseen = sum(p.pts is not None and p.pts > self._latest for p in group.packets)
            self.damaged += max(0, min(unseen, group.end - self._index))
        self.at_end = True

    def _plan(self, span: Span, skim: Skim | None) -> Iterator[tuple[_Group, int]]:
        """Each group, and how many of its packets to decode."""
        next_run = 0.0
        began = 0.0  # the time at which this group starts
        for group in self._groups():
            wanted = len(group.packets)
            if group.whole:
                if not span.started(group.end + REORDERING, self.time + REORDERING / self._rate):
                    wanted = 0
                elif skim and span.started(group.first, began):
                    if group.end > next_run:
                        spacing = max(skim.period, wanted)
                        next_run = max(next_run, group.first) + spacing
                        wanted = math.ceil(skim.share * spacing) + group.leading
                    else:
                        wanted = 0
            yield group, wanted
            began = self.time

    def _groups(self) -> Iterator[_Group]:
        group = _Group(0)
        for packet in self._packets():
            overfull = len(group.packets) >= LONGEST_GROUP or group.nbytes >= LARGEST_GROUP
            if group.packets and (packet.is_keyframe or overfull):
                group.whole &= packet.is_keyframe
                yield self._passed(group)
                group = _Group(group.end, whole=packet.is_keyframe)
            group.packets.append(packet)
            group.nbytes += packet.size
        if group.packets:
            yield self._passed(group)

    def _packets(self) -> Iterator["av.Packet[av.VideoStream]"]:
        try:
            yield from (packet for packet in self._container.demux(self._stream) if packet.size)
        except av.FFmpegError:
            self.damaged += 1

    def _passed(self, group: _Group) -> _Group:
        self.count = group.end
        ends = (p.pts + (p.duration or 0) for p in group.packets if p.pts is not None)
        self.time = self._seconds(max(ends, default=None), group.end)
        return group

    def _seconds(self, timestamp: int | None, index: int) -> float:
        if timestamp is None or self._stream.time_base is None:
            return index / self._rate
        return float((timestamp - (self._stream.start_time or 0)) * self._stream.time_base)

    def _decode(self, packet: "av.Packet[av.VideoStream] | None") -> Iterator[_Decoded]:
        try:
            frames = self._stream.codec_context.decode(packet)
        except av.EOFError:
            return
        except av.FFmpegError:
            self.damaged += 1
            self._index += 1
            return
        for frame in frames:
            self._latest = max(self._latest, frame.pts or 0)
            if frame.is_corrupt:
                self.damaged += 1
            else:
                self.decoded += 1
                yield self._index, self._seconds(frame.pts, self._index), frame
            self._index += 1

    def _drain(self) -> Iterator[_Decoded]:
        yield from self._decode(None)
        self._stream.codec_context.flush_buffers()
