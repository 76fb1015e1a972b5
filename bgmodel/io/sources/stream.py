"""Read video from a pipe: standard input, or a named one."""

import io
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path

import av
from av.container import InputContainer

from bgmodel.core.errors import InputError, cause
from bgmodel.core.frames import Appearance, Frame
from bgmodel.core.settings import Span

from .containers import frame_rate, main_stream, open_container, stated_duration
from .packets import Demuxer
from .pixels import FrameConverter, appearance_of
from .prefetch import Prefetcher
from .source import Frames, FrameSource, Skim
from .video_reader import ReadCounts

DROP_A_TORN_FRAME = ("matroska,webm", "yuv4mpegpipe")  # formats whose reader says nothing of it
TS_PACKETS = (188, 192, 204)  # bytes
TRAILING_BYTES = 64  # bytes that may follow the last packet of a whole stream


class StreamSource(FrameSource):
    """A stream can be read once. Each frame is handed on as soon as it is decoded."""

    rate: float
    rereadable = False
    is_video = True

    def __init__(self, pipe: Path | None = None) -> None:
        self.name = "standard input" if pipe is None else str(pipe)
        self._counts = ReadCounts()
        self._first_packet: int | None = None  # bytes from the stream's start
        self._packets_end = 0  # likewise
        self._frames = Prefetcher(self._read(pipe or _standard_input()))
        self._first: Frame | None = next(self._frames, None)
        if self._first is None:
            raise InputError(f"{self.name}: ended before its first whole frame")

    @property
    def appearance(self) -> Appearance:
        return self._appearance

    def expected_count(self, span: Span) -> None:
        return None

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        frame, self._first, found = self._first, None, False
        if frame is None:
            raise InputError(f"{self.name}: a stream can be read only once")
        with closing(self._frames):
            while frame and not span.ended(*frame.position):
                if span.started(*frame.position):
                    found = True
                    yield frame
                if span.ended(frame.index + 1, frame.time or 0):
                    break  # without waiting for a frame that is not wanted
                frame = next(self._frames, None)
        if not found:
            raise self._empty_span(self._counts.count, self._counts.time)
        self._counts.warn(self.name)

    def _read(self, source: Path | int) -> Frames:
        try:
            with io.FileIO(source, closefd=isinstance(source, Path)) as file:
                pipe = _Pipe(file)
                with open_container(pipe, self.name) as container:
                    yield from self._decode(container)
                    self._check_end(container, pipe.count)
        except (av.FFmpegError, OSError) as error:
            why = "it is empty" if isinstance(error, av.FFmpegError) and not pipe.count else None
            raise InputError(
                f"{self.name}: not a video stream ({why or cause(error)}); send one such as MPEG-TS"
            ) from error

    def _decode(self, container: InputContainer) -> Iterator[Frame]:
        stream, counts = main_stream(container, self.name), self._counts
        stream.thread_type = "SLICE"  # threads for whole frames would hold some back
        self.rate, self.has_sound = frame_rate(container, stream), bool(container.streams.audio)
        demuxer, convert, origin = Demuxer(container, stream, self.rate), None, None
        reorders = stream.codec_context.has_b_frames  # AVI's timestamps are in decoding order
        for frame in self._intact_frames(demuxer, stream):
            time = counts.time
            if frame.pts is not None and not (container.format.name == "avi" and reorders):
                origin = frame.pts * demuxer.tick - time if origin is None else origin
                time = max(frame.pts * demuxer.tick - origin, time - 1 / self.rate, 0)
            if convert is None:
                convert = FrameConverter(frame, stream)
                self._appearance = appearance_of(stream, frame)
            counts.count, counts.time = counts.count + 1, time + 1 / self.rate
            counts.decoded += 1
            yield convert(frame, counts.count - 1, time)

    def _intact_frames(self, demuxer: Demuxer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
        """Yield the undamaged frames.

        Damage is put down to the stream's end if no packet follows.
        """
        counts, keyed, faults = self._counts, False, 0
        for packet in chain(demuxer.packets(), [None]):
            if packet is not None:
                keyed |= packet.is_keyframe
                counts.headless += not keyed and not counts.decoded
                counts.damaged, faults = counts.damaged + faults + demuxer.take_lost(), 0
                self._first_packet = self._first_packet or packet.pos
                self._packets_end = (packet.pos or 0) + packet.size
            try:
                frames = stream.codec_context.decode(packet)
            except av.FFmpegError:
                frames, faults = [], faults + keyed
                counts.count += keyed
            for frame in frames:
                if frame.is_corrupt:
                    counts.count, faults = counts.count + 1, faults + 1
                else:
                    yield frame
        counts.torn = bool(faults or demuxer.failed)

    def _check_end(self, container: InputContainer, size: int) -> None:
        """Work out from its size in bytes whether the stream was cut off."""
        if container.format.name.startswith("mov,") and not self._counts.decoded:
            raise InputError(
                f"{self.name}: an MP4 whose index comes last cannot be read from a pipe; "
                "give its file name, or send MPEG-TS"
            )
        if container.format.name == "mpegts":
            size -= self._first_packet or 0
            self._counts.torn |= all(size % length for length in TS_PACKETS)
        if container.format.name in DROP_A_TORN_FRAME and size - self._packets_end > TRAILING_BYTES:
            if duration := stated_duration(container, main_stream(container, self.name)):
                self._counts.torn |= self._counts.time + 0.5 / self.rate < duration
            else:
                self._counts.torn |= len(container.streams) == 1


def _standard_input() -> int:
    """Return the descriptor of standard input, and refuse a terminal."""
    with suppress(AttributeError, OSError, ValueError):  # closed, or not a real file
        if not sys.stdin.isatty():
            return sys.stdin.fileno()
    raise InputError("standard input: nothing is piped in; try ffmpeg ... -f mpegts - | bgmodel")


class _Pipe(io.RawIOBase):
    """This wrapper counts the bytes that are read."""

    def __init__(self, file: io.FileIO) -> None:
        self._file, self.count = file, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.count += len(data)
        return data
