"""Stretches of an input as videos of their own, copied if that can be done, or else encoded."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, takewhile
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from ..core.errors import InputError, OutputError, cause
from ..core.monitor import Monitor
from ..core.settings import Span
from ..frames import Display
from ..outputs.muxing import Muxer
from ..outputs.video import VideoWriter
from ..sources import FrameSource, Part
from ..sources.containers import is_indexed, main_stream, open_container
from ..sources.packets import Packet
from .sound import Soundtrack

SUFFIXES = {  # for a codec's packets. MP4 and MOV can hide the frames before a clip's start.
    **dict.fromkeys(("h264", "hevc", "mpeg4", "av1", "vp9"), ".mp4"),
    **dict.fromkeys(("prores", "mjpeg", "dnxhd"), ".mov"),
    **dict.fromkeys(("ffv1", "vp8", "mpeg2video"), ".mkv"),
}
BACK_OFF = 0.5  # seconds before a start to which we seek, as the index goes by decoding order


@dataclass(frozen=True)
class Excerpt:
    stem: Path  # of its file, which gets the suffix that suits it
    span: Span  # in seconds if the input has times


def write_clips(
    source: FrameSource, excerpts: Sequence[Excerpt], monitor: Monitor, *, sound: bool
) -> list[Path]:
    """The excerpts must be in order. They may overlap."""
    clips = _Clips(source, monitor, sound)
    paths = {each: clips.copy(each) for each in monitor.track("Clips", excerpts, len(excerpts))}
    if rest := [each for each, path in paths.items() if path is None]:
        clips.encode(rest)
    return [path or each.stem.with_suffix(".mp4") for each, path in paths.items()]


@dataclass(frozen=True)
class _Clips:
    source: FrameSource
    monitor: Monitor
    has_sound: bool

    def copy(self, excerpt: Excerpt) -> Path | None:
        """None if its packets cannot be copied."""
        if not (part := self._part_with(excerpt.span)):
            return None
        try:
            with open_container(part.path.absolute(), str(part.path)) as container:
                stream = main_stream(container, str(part.path))
                suffix = SUFFIXES.get(stream.codec_context.codec.canonical_name)
                if not suffix or not is_indexed(container):
                    return None
                path = excerpt.stem.with_suffix(suffix)
                return path if self._copy(container, stream, part, excerpt.span, path) else None
        except av.FFmpegError:  # damage, which decoding can pass over
            return None
        except OutputError as error:
            if isinstance(error.__cause__, av.FFmpegError):  # packets that the format does not take
                return None
            raise
        except OSError as error:
            raise InputError(f"{part.path}: {cause(error)}") from error

    def encode(self, excerpts: Sequence[Excerpt]) -> None:
        """In one pass over the input."""
        waiting, whole = deque(excerpts), Span(excerpts[0].span.start, excerpts[-1].span.end)
        writing: deque[tuple[Span, VideoWriter, ExitStack]] = deque()
        display, frames = self._scale(whole), self.source.frames(whole, Monitor(announce=False))
        with closing(frames), ExitStack() as unfinished:
            for frame in self.monitor.track("Clips", frames, self.source.expected_count(whole)):
                while writing and writing[0][0].ended(*frame.position):
                    writing.popleft()[2].close()
                while waiting and waiting[0].span.started(*frame.position):
                    own, excerpt = unfinished.enter_context(ExitStack()), waiting.popleft()
                    writing.append((excerpt.span, own.enter_context(self._writer(excerpt)), own))
                if writing:
                    picture = display.apply(frame.picture())
                    for _, video, _ in writing:
                        video.write(picture, frame.time)

    def _scale(self, span: Span) -> Display:
        """One that holds all the values of deep footage, which takes a pass of its own."""
        extremes: list[float] = []
        with closing(self.source.frames(span, Monitor(announce=False))) as frames:
            for picture in (frame.picture() for frame in frames):
                if picture.dtype == np.uint8:
                    return Display.of(picture)
                extremes = [min([*extremes, picture.min()]), max([*extremes, picture.max()])]
        return Display.for_viewing(np.array(extremes))

    def _part_with(self, span: Span) -> Part | None:
        """The one file that holds all of the span."""
        begun = [part for part in self.source.parts if part.began is not None]
        reached = [part for part in begun if (part.began or 0) < (span.end or 0)]
        return reached[-1] if reached and (reached[-1].began or 0) <= span.start else None

    def _copy(
        self, container: InputContainer, stream: av.VideoStream, part: Part, span: Span, path: Path
    ) -> bool:
        tick = stream.time_base or 1
        start, end = (round((time - part.offset) / tick) for time in (span.start, span.end or 0))
        container.seek(start - round(BACK_OFF / tick), stream=stream)
        packets = _packets_for(container.demux(stream), start, end)
        first = next(packets, None)
        if not (first and first.is_keyframe and first.pts is not None and first.pts <= start):
            return False
        origin = first.pts if path.suffix == ".mkv" else start
        packets = _decodable(first, packets, stream.codec_context.reorder_depth)
        with Muxer(path, self._sound(path)) as muxer:
            copy = muxer.container.add_stream_from_template(stream)
            muxer.begin(float(origin * tick) + part.offset)
            for packet in packets:
                time = float((packet.pts or 0) * tick) + part.offset
                packet.pts, packet.dts = (
                    None if each is None else each - origin for each in (packet.pts, packet.dts)
                )
                packet.stream = copy
                muxer.add([packet], time + float((packet.duration or 0) * tick))
        return True

    def _writer(self, excerpt: Excerpt) -> VideoWriter:
        path, source = excerpt.stem.with_suffix(".mp4"), self.source
        sound = self._sound(path)
        return VideoWriter(
            path, source.rate, exact=False, appearance=source.appearance, sound=sound
        )

    def _sound(self, path: Path) -> Soundtrack | None:
        return Soundtrack.of(self.source, path, self.monitor) if self.has_sound else None


def _packets_for(packets: Iterator[Packet], start: int, end: int) -> Iterator[Packet]:
    """From the last key frame by `start`, to the last packet that a frame before `end` needs."""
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
    """Without frames that refer to the group before, and with the times at which to decode them.

    Matroska does not store those times, so they are the times of showing, sorted and delayed.
    """
    start, step = first.pts or 0, first.duration or 1
    waiting = [start - step * count for count in range(reordering, 0, -1)]
    for packet in chain([first], rest):
        if packet.pts is not None and packet.pts >= start:
            packet.dts = heapq.heappushpop(waiting, packet.pts)
            yield packet
