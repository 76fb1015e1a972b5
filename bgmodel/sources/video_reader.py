"""Decoding the wanted parts of a video stream.

The stream is taken one group of pictures at a time: a key frame and the packets that depend on
it. Reading packets costs next to nothing beside decoding them, so whole groups are passed over
to reach `start`, and a long video is skimmed by decoding only the head of some groups. Unlike
seeking, that works in every container and keeps frame numbers exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import av
from av.container import InputContainer

from ..settings import Span
from .source import Skim

LONGEST_GROUP = 1000  # packets held at once; a longer group is decoded whole
LARGEST_GROUP = 64 * 2**20  # bytes, likewise
REORDERING = 16  # frames: the most by which H.264 lets display order differ from decoding order

_Decoded = tuple[int, float, av.VideoFrame]  # with its number and its time in seconds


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


class Reader:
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
