"""Read single frames in any order, by seeking where a video's index can be trusted."""

import threading
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import av

from bgmodel.core import monitor
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.frames import Frame
from bgmodel.core.settings import Span
from bgmodel.core.threads import thread_count

from .containers import frame_rate, is_indexed, main_stream, open_container
from .packets import Demuxer
from .pixels import FrameConverter
from .source import Frames, FrameSource, Proxy, RecordingFile, Skim

NEAR_FRAMES = 30  # frames ahead, up to which decoding on is quicker than seeking


class Seeker(Proxy):
    """A seeker starts quickly at any frame of a source that has been read once.

    Threads may share it.

    Without a sound index, it reads from the beginning as the source does.
    """

    def __init__(self, source: FrameSource) -> None:
        super().__init__(source)
        self.files, self._lock = source.files, threading.Lock()
        self._indexed: list[_IndexedVideo] = []
        self._open: _Cursor | None = None
        first = 0
        for part in source.parts:  # which must have been read, so that their clocks are known
            if not (video := _IndexedVideo.of(part, first)):
                break
            self._indexed.append(video)
            first += len(video.stamps)
        self._count = first if len(self._indexed) == len(source.parts) else 0  # if all are indexed

    def numbers(self, span: Span) -> range:
        """Return the numbers of the span's frames. Where there is no index, they are counted."""
        if self._count:
            within = [
                number
                for video in self._indexed
                for number, time in enumerate(video.times(), video.first)
                if span.started(number, time) and not span.ended(number, time)
            ]
            return range(within[0], within[-1] + 1)
        first = self._source.frame(span.start).index
        last = first + (self.expected_count(span) or 1) - 1
        if self.is_video:  # whose header may be wrong or silent
            tail = Span(max(first, last - NEAR_FRAMES), span.end)
            for each in (tail, span):
                with suppress(SettingError):
                    *_, last = (f.index for f in self._source.reread(each))
                    break
        return range(first, last + 1)

    def frame(self, position: int | float) -> Frame:
        sought = self._sought(position) if isinstance(position, int) else None
        return sought or self._source.frame(position)

    def between(self, first: int, last: int) -> Iterator[Frame]:
        """Yield the frames from one number up to and including another."""
        if self._count and (frames := [*map(self._sought, range(first, last + 1))]) and all(frames):
            return filter(None, frames)
        return self._source.reread(Span(first, last + 1))

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        start = span.start
        is_late = isinstance(start, int) and start > NEAR_FRAMES and span.end is None and not skim
        if is_late and (first := self._sought(int(start))):
            yield first
            if first.index + 1 == self._count:
                return
            span = replace(span, start=first.index + 1)
        yield from self._source.frames(span, skim)

    def close(self) -> None:
        with self._lock:
            self._close()

    def _sought(self, number: int) -> Frame | None:
        """Return the frame with this number by seeking, or None if that cannot be done."""
        place = bisect_right([video.first for video in self._indexed], number) - 1
        if place < 0 or number - (video := self._indexed[place]).first >= len(video.stamps):
            return None
        with self._lock:
            frame = None
            with suppress(av.FFmpegError, OSError, InputError):
                if not (self._open and self._open.video is video):
                    self._close()
                    self._open = _Cursor(video)
                frame = self._open.frame(number)
            if not frame:
                self._close()
            return frame

    def _close(self) -> None:
        if self._open:
            self._open.close()
        self._open = None


@dataclass(frozen=True)
class _IndexedVideo:
    """This holds the timestamp of every frame of one file."""

    part: RecordingFile
    first: int  # the number of its first frame
    stamps: "array[int]"  # each frame's timestamp
    tick: float  # seconds

    @classmethod
    def of(cls, part: RecordingFile, first: int) -> "_IndexedVideo | None":
        """Index a file, or return None unless each packet is sure to give one frame."""
        stamps = array("q")
        with suppress(av.FFmpegError), open_container(part.path.absolute(), "") as container:
            stream = main_stream(container, str(part.path))
            if part.began is None or not is_indexed(container):
                return None
            demuxer = Demuxer(container, stream, frame_rate(container, stream))
            for group in demuxer:
                if not group.countable:
                    return None
                stamps.extend(round(time / demuxer.tick) for time in group.times)
                monitor.progress("Indexing", len(stamps), stream.frames or None)
            video = cls(part, first, stamps, demuxer.tick)
            return video if abs(next(video.times()) - part.began) < demuxer.tick / 2 else None
        return None

    def times(self) -> Iterator[float]:
        return (stamp * self.tick + self.part.offset for stamp in self.stamps)


class _Cursor:
    """A cursor is an open decoder, which goes on from where it is if the wanted frame is near."""

    def __init__(self, video: _IndexedVideo) -> None:
        self.video = video
        self._container = open_container(video.part.path.absolute(), "")
        self._stream = main_stream(self._container, "")
        self._stream.thread_type, self._stream.thread_count = "AUTO", thread_count() + 1
        self._decoded: Iterator[av.VideoFrame] | None = None
        self._number = self._wanted = 0

    def frame(self, number: int) -> Frame | None:
        video = self.video
        self._wanted = video.stamps[number - video.first]
        if not (self._decoded and 0 < number - self._number <= NEAR_FRAMES):
            self._container.seek(self._wanted, stream=self._stream)
            self._decoded = self._decode()
        self._number = number
        found = next((each for each in self._decoded if (each.pts or 0) >= self._wanted), None)
        if not found or found.pts != self._wanted or found.is_corrupt:
            return None
        time = self._wanted * video.tick + video.part.offset
        return FrameConverter(found, self._stream)(found, number, time)

    def close(self) -> None:
        self._container.close()

    def _decode(self) -> Iterator[av.VideoFrame]:
        decoder = self._stream.codec_context
        for packet in self._container.demux(self._stream):
            is_early = packet.pts is not None and packet.pts < self._wanted
            decoder.skip_frame = "NONREF" if is_early else "DEFAULT"
            yield from decoder.decode(packet)
