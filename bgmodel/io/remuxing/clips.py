"""Write stretches of an input as videos of their own: copied if possible, and otherwise encoded."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain, takewhile
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from bgmodel.core import monitor
from bgmodel.core.errors import InputError, OutputError, cause
from bgmodel.core.frames import Display
from bgmodel.core.settings import TIME_TOLERANCE, Span
from bgmodel.io.outputs import Transaction, refuse_foreign
from bgmodel.io.outputs.muxing import Muxer
from bgmodel.io.outputs.video import VideoWriter
from bgmodel.io.sources import FrameSource, RecordingFile, part_at
from bgmodel.io.sources.containers import is_indexed, main_stream, open_container
from bgmodel.io.sources.packets import Packet

from .sound import Soundtrack
from .timecode import timecode_at

SUFFIXES = {  # for a codec's packets. MP4 and MOV can hide the frames before a clip's start.
    **dict.fromkeys(("h264", "hevc", "mpeg4", "av1", "vp9"), ".mp4"),
    **dict.fromkeys(("prores", "mjpeg", "dnxhd"), ".mov"),
    **dict.fromkeys(("ffv1", "vp8", "mpeg2video"), ".mkv"),
}
TAGS = {  # that a copy keeps, since players go by them. FFmpeg's default is right for the others.
    "hevc": ("hvc1", "hev1"),
    "prores": ("apco", "apcs", "apcn", "apch", "ap4h", "ap4x"),
    "h264": ("avc1", "avc3"),
}
# seconds before a start to which we seek, as the index goes by decoding order
BACK_OFF_SECONDS = 0.5


@dataclass(frozen=True)
class Excerpt:
    """An excerpt describes one clip. Its spans are in seconds if the input has times.

    Copying needs frames around the span, back to a key frame. A clip that would need any beyond
    `allowed` is encoded, so that it cannot give away what the user has left out.
    """

    stem: Path  # of its file, which gets the suffix that suits it
    span: Span
    allowed: Span


class _CannotCopy(Exception):
    """The packets do not make the clip that is asked for."""


def write_clips(
    source: FrameSource,
    excerpts: Sequence[Excerpt],
    files: Transaction,
    *,
    sound: bool,
) -> list[Path]:
    """Add a video for each excerpt, and return their paths. They are in order, but may overlap."""
    clips = _Clips(source, files, sound)
    paths = {each: clips.copy(each) for each in monitor.track("Clips", excerpts, len(excerpts))}
    if rest := [each for each, path in paths.items() if path is None]:
        clips.encode(rest)
    return [path or each.stem.with_suffix(".mp4") for each, path in paths.items()]


@dataclass(frozen=True)
class _Clips:
    """This writes the clips of one source."""

    source: FrameSource
    files: Transaction
    has_sound: bool

    def copy(self, excerpt: Excerpt) -> Path | None:
        """Return the clip's path, or None if its packets cannot be copied."""
        parts, span = self.source.parts, excerpt.span
        part = part_at(parts, span.start)
        if not part or part is not part_at(parts, (span.end or 0) - TIME_TOLERANCE):
            return None
        try:
            with open_container(part.path.absolute(), str(part.path)) as container:
                return self._copy(container, part, excerpt)
        except (_CannotCopy, av.FFmpegError):  # the latter is damage, which decoding can pass over
            return None
        except OutputError as error:
            if isinstance(error.__cause__, av.FFmpegError):  # packets that the format does not take
                return None
            raise
        except OSError as error:
            raise InputError(f"{part.path}: {cause(error)}") from error

    def encode(self, excerpts: Sequence[Excerpt]) -> None:
        """Encode the clips in one pass over the input."""
        waiting, whole = deque(excerpts), Span(excerpts[0].span.start, excerpts[-1].span.end)
        writing: deque[tuple[Span, VideoWriter, ExitStack]] = deque()
        display, frames = self._scale(whole), self.source.reread(whole)
        with closing(frames), ExitStack() as unfinished:
            for frame in monitor.track("Clips", frames, self.source.expected_count(whole)):
                while writing and writing[0][0].ended(*frame.position):
                    writing.popleft()[2].close()
                while waiting and waiting[0].span.started(*frame.position):
                    own, excerpt = unfinished.enter_context(ExitStack()), waiting.popleft()
                    writing.append((excerpt.span, own.enter_context(self._writer(excerpt)), own))
                if writing:
                    picture = display.apply(frame.picture()) if display else frame.picture()
                    for _, video, _ in writing:
                        video.write(picture, frame.time)

    def _scale(self, span: Span) -> Display | None:
        """Find the scale that holds all values of sensor data, which takes a pass of its own."""
        if self.source.appearance.full_scale:
            return None
        extremes: list[float] = []
        with closing(self.source.reread(span)) as frames:
            for picture in (frame.picture() for frame in frames):
                if picture.dtype == np.uint8:
                    return Display.of(picture)
                extremes = [min([*extremes, picture.min()]), max([*extremes, picture.max()])]
        return Display.for_viewing(np.array(extremes))

    def _copy(self, container: InputContainer, part: RecordingFile, excerpt: Excerpt) -> Path:
        """Copy an excerpt's packets, or raise `_CannotCopy` if they do not make the clip."""
        stream, span = main_stream(container, str(part.path)), excerpt.span
        if part.codec not in SUFFIXES or not is_indexed(container):
            raise _CannotCopy
        path, tick = excerpt.stem.with_suffix(SUFFIXES[part.codec]), stream.time_base or 1
        start, end = (round((time - part.offset) / tick) for time in (span.start, span.end or 0))
        container.seek(start - round(BACK_OFF_SECONDS / tick), stream=stream)
        packets = _packets_for(container.demux(stream), start, end)
        first = next(packets, None)
        if not (first and first.is_keyframe and first.pts is not None and first.pts <= start):
            raise _CannotCopy
        origin = first.pts if path.suffix == ".mkv" else start
        with self._muxer(path) as muxer:
            copy = _add_stream_like(stream, muxer, part.codec)
            muxer.begin(float(origin * tick) + part.offset)
            for packet in _decodable(first, packets, stream.codec_context.reorder_depth):
                time, allowed = float((packet.pts or 0) * tick) + part.offset, excerpt.allowed
                if packet.is_discard or not allowed.started(0, time) or allowed.ended(0, time):
                    raise _CannotCopy
                packet.pts, packet.dts = (
                    None if each is None else each - origin for each in (packet.pts, packet.dts)
                )
                packet.stream = copy
                muxer.add([packet], time + float((packet.duration or 0) * tick))
        return path

    def _writer(self, excerpt: Excerpt) -> VideoWriter:
        source, muxer = self.source, self._muxer(excerpt.stem.with_suffix(".mp4"))
        is_hevc = any(part.codec == "hevc" for part in source.parts)
        return VideoWriter(muxer, source.rate, source.appearance, hevc=is_hevc)

    def _muxer(self, path: Path) -> Muxer:
        refuse_foreign(path)
        sound = Soundtrack.of(self.source, path) if self.has_sound else None
        return Muxer(path, self.files, sound, partial(timecode_at, self.source.parts))


def _add_stream_like(stream: av.VideoStream, muxer: Muxer, codec: str) -> av.VideoStream:
    """Add a copy of a stream, with its codec's tag and its pixel shape.

    PyAV's own copy lacks those two.
    """
    copy = muxer.container.add_stream_from_template(stream, opaque=True)
    context, given = copy.codec_context, stream.codec_context
    if codec in TAGS and given.codec_tag in TAGS[codec]:
        context.codec_tag = given.codec_tag
    if (aspect := stream.sample_aspect_ratio or 1) != (given.sample_aspect_ratio or 1):
        if muxer.path.suffix == ".mkv":  # whose own tag PyAV cannot set
            raise _CannotCopy
        context.sample_aspect_ratio = Fraction(aspect)
    return copy


def _packets_for(packets: Iterator[Packet], start: int, end: int) -> Iterator[Packet]:
    """Yield the packets that the frames from `start` up to `end` need.

    They begin with the last key frame by `start`.
    """
    held: list[Packet] = []
    has_begun = False
    for packet in takewhile(lambda each: each.dts is None or each.dts < end, packets):
        if not packet.size:
            continue
        if packet.is_keyframe and not has_begun and (packet.pts or 0) <= start:
            held.clear()
        held.append(packet)
        if start <= (packet.pts or 0) < end:
            yield from held
            held, has_begun = [], True


def _decodable(first: Packet, rest: Iterator[Packet], reordering: int) -> Iterator[Packet]:
    """Yield the packets with their decoding times, but for those that refer to the group before.

    Matroska does not store those times, so they are the times of showing, sorted and delayed.
    """
    start, step = first.pts or 0, first.duration or 1
    waiting = [start - step * count for count in range(reordering, 0, -1)]
    for packet in chain([first], rest):
        if packet.pts is not None and packet.pts >= start:
            packet.dts = heapq.heappushpop(waiting, packet.pts)
            yield packet
