"""Sort a video's packets into groups of pictures, and count the frames that they should hold.

A frame's *position* is its place in display order among all the stream's coded pictures. It can
be told from the packets alone, at a tiny share of the cost of decoding them.
"""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import TypeAlias

import av
from av.container import InputContainer

from .containers import has_flag, is_headerless

Packet: TypeAlias = "av.Packet[av.VideoStream]"

LONGEST_GROUP = 1000  # packets held at once; a longer group is split, and decoded whole
LARGEST_GROUP_BYTES = 64 * 2**20  # bytes, likewise
ONE_FRAME_A_PACKET = {  # beside the intra-only codecs; for exceptions, see `_may_be_empty`
    *("h264", "hevc", "av1", "vp8", "vp9", "mpeg1video", "mpeg2video", "mpeg4"),
    *("msmpeg4v2", "msmpeg4v3", "ffv1", "png", "apng", "gif"),
}
PARSED = ("mpegts", "mpeg", "h264")  # formats whose packets last as long as their picture
UNORDERED = ("avi", "mpeg")  # formats whose timestamps FFmpeg has to guess
NOT_CODED_BYTES = 12  # an MPEG-4 packet no larger may only say "show the last frame again"
JITTER_FRAMES = 3  # frames by which a timestamp may step back without being a new start
LOSS_REACH_PACKETS = 3  # packets from one that is marked corrupt, up to the gap that the loss left
GIF_END = b"\0;"
INTERLACED = range(2, 6)  # of FFmpeg's AVFieldOrder
SLICES = (1, 5)  # types of NAL unit
UNREFERENCED_SLICE = 1  # the header of such a NAL unit; its top bits would mark a reference


@dataclass
class Group:
    """A group is a key frame and the packets that depend on it."""

    first: int  # the position of its first frame
    packets: list[Packet] = field(default_factory=list)
    shown: list[bool] = field(default_factory=list)  # whether each packet begins a frame
    times: list[float] = field(default_factory=list)  # seconds, of its frames in display order
    end: int = 0  # the next group's first position
    end_time: float = 0  # seconds
    whole: bool = True  # starts at a key frame and ends before the next
    countable: bool = True  # each shown packet is sure to give one frame
    ranked: bool = True  # each packet's `pts` is now its position; else it is None

    @property
    def skippable(self) -> bool:
        return self.whole and self.countable


class Demuxer:
    """A demuxer makes one pass over a stream's packets."""

    def __init__(self, container: InputContainer, stream: av.VideoStream, rate: float) -> None:
        self._container, self._stream, self._rate = container, stream, rate
        self._context = stream.codec_context
        self._codec = self._context.codec.canonical_name
        self._interlaced = self._codec == "h264" and self._context.field_order in INTERLACED
        timed_fields = container.format.name in PARSED and self._context.framerate
        self._lone_fields = self._interlaced and not timed_fields  # they cannot be told from frames
        self._clock: float | None = None  # the latest frame's time
        self._groups, self._ahead = self._read_groups(), deque[Group]()
        self.tick = float(stream.time_base or 1)  # seconds
        self.headerless = is_headerless(container)
        self.failed = False  # whether the reading ended in an error, or in mid-frame
        self.was_reset = False  # whether the recorder's clock has jumped back
        self._lost = 0  # frames whose packets are gone, and which have not been asked for yet
        # These are the times and the frames of other recent gaps.
        self._gaps: deque[tuple[float, int]] = deque(maxlen=8)

    def __iter__(self) -> Iterator[Group]:
        while group := self._ahead.popleft() if self._ahead else next(self._groups, None):
            yield group

    def peek(self) -> Iterator[Group]:
        """Yield the groups after the current one. They will still come in their turn."""
        yield from list(self._ahead)
        for group in self._groups:
            self._ahead.append(group)
            yield group

    def packets(self) -> Iterator[Packet]:
        """Yield the packets as they come.

        Their timestamps go on where a recorder's clock was reset.
        """
        raw = has_flag(self._container, av.format.Flags.no_timestamps)
        jitter = JITTER_FRAMES / self._rate / self.tick
        shift, latest, end, since_corrupt = 0, -math.inf, 0, math.inf
        try:
            for packet in self._container.demux(self._stream):
                if raw:
                    packet.pts = None  # FFmpeg makes some up, at 25 frames a second
                elif self.headerless and packet.pts is not None:
                    if packet.dts is not None:
                        if packet.dts < latest - jitter:
                            shift, self.was_reset = end - packet.pts, True
                        elif math.isfinite(latest):
                            self._note_gap(packet.dts - latest, packet.pts + shift, since_corrupt)
                        latest = packet.dts
                    packet.pts += shift
                    end = max(end, packet.pts + (packet.duration or 0))
                since_corrupt = 0 if packet.is_corrupt else since_corrupt + 1
                if packet.size:
                    yield packet
        except av.FFmpegError:
            self.failed = True

    def _note_gap(self, ticks: float, stamp: int, since_corrupt: float) -> None:
        """Count a gap in the timestamps as a loss if it comes with damage, or else a pause."""
        if (frames := round(ticks * self.tick * self._rate) - 1) <= 0:
            return
        if since_corrupt < LOSS_REACH_PACKETS:
            self._lost += frames
        else:
            self._gaps.append((stamp * self.tick, frames))

    def take_lost(self, damaged_at: float = math.inf) -> int:
        """Return how many more frames are known to be lost, given a damaged frame's timestamp."""
        for time, frames in [*self._gaps]:
            if -JITTER_FRAMES < (time - damaged_at) * self._rate < frames + JITTER_FRAMES:
                self._gaps.remove((time, frames))
                self._lost += frames
        lost, self._lost = self._lost, 0
        return lost

    def disposable(self, group: Group) -> set[int]:
        """Return the positions of frames that need no decoding. No two of them are neighbours."""
        if self._codec != "h264" or self._interlaced or not (group.ranked and group.skippable):
            return set()
        extradata, positions = self._context.extradata, set[int]()
        unreferenced = (p.pts for p in group.packets if is_disposable(bytes(p), extradata))
        for position in sorted(each for each in unreferenced if each is not None):
            if position - 1 not in positions and group.first < position < group.end - 1:
                positions.add(position)
        return positions

    def notice(self, frame: av.VideoFrame) -> bool:
        """Return whether this decoded frame shows that packets may be fields.

        The header can hide that.
        """
        hidden = self._codec == "h264" and frame.interlaced_frame and not self._interlaced
        self._lone_fields |= hidden
        return hidden

    def _read_groups(self) -> Iterator[Group]:
        group, nbytes, latest = Group(0), 0, 0
        for packet, second_field in self._pair_fields(self._without_torn_end(self.packets())):
            pts, key = packet.pts, self._is_key(packet)
            overfull = len(group.packets) >= LONGEST_GROUP or nbytes >= LARGEST_GROUP_BYTES
            reordered = pts is not None and pts < latest and len(group.packets) < 2 * LONGEST_GROUP
            if not group.packets:
                group.whole = key
            elif not second_field and (key or (overfull and not reordered)):
                group.whole &= key
                yield self._finish(group)
                group, nbytes = Group(group.end, whole=key), 0
            group.packets.append(packet)
            group.shown.append(not (second_field or packet.is_discard))
            nbytes, latest = nbytes + packet.size, max(latest, pts or 0)
        if group.packets:
            yield self._finish(group)

    def _without_torn_end(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        """Drop a last packet that is cut short. Many decoders would fill it in, and say nothing."""
        for packet, following in pairwise(chain(packets, [None])):
            assert packet is not None
            unended = self._codec == "gif" and not following and not bytes(packet).endswith(GIF_END)
            if following is None and (packet.is_corrupt or unended):
                self.failed = True
            else:
                yield packet

    def _is_key(self, packet: Packet) -> bool:
        """Return whether decoding can start at a packet.

        Intra refresh marks keys from which it cannot.
        """
        if packet.is_keyframe and self._codec == "h264":
            return not is_predicted(bytes(packet), self._context.extradata)
        return packet.is_keyframe

    def _pair_fields(self, packets: Iterator[Packet]) -> Iterator[tuple[Packet, bool]]:
        """Yield each packet, and whether it is the second half of a frame coded as two fields."""
        paired = self._interlaced and not self._lone_fields
        longest_field = 0.75 / (self._context.framerate or 1) / self.tick if paired else 0
        unpaired = False
        for packet in packets:
            is_field = 0 < (packet.duration or 0) < longest_field
            yield packet, is_field and unpaired
            unpaired = is_field and not unpaired

    def _finish(self, group: Group) -> Group:
        """Work out a complete group's positions and times."""
        frames = [packet for packet, shown in zip(group.packets, group.shown, strict=True) if shown]
        group.end = group.first + len(frames)
        group.countable = not self._may_be_empty(group.packets)
        self._time(group, frames)
        self._rank(group, frames)
        return group

    def _time(self, group: Group, frames: list[Packet]) -> None:
        """Give the frames rising times, even where timestamps are missing or repeat."""
        stamps = sorted(packet.pts for packet in frames if packet.pts is not None)
        step, times = 1 / self._rate, [stamp * self.tick for stamp in stamps]
        for time in times + [-math.inf] * (len(frames) - len(times)):
            if self._clock is None:
                time = 0 if math.isinf(time) else time
            elif time <= self._clock:
                time = self._clock + (
                    step if time < self._clock - JITTER_FRAMES * step else step / 10
                )
            group.times.append(time)
            self._clock = time
        last = max(frames, key=lambda packet: packet.pts or 0, default=None)
        lasts = last.duration * self.tick if last and last.pts and last.duration else step
        group.end_time = (self._clock or 0) + lasts

    def _rank(self, group: Group, frames: list[Packet]) -> None:
        """Put each frame's position in its packet's `pts`, which the decoder hands on to it.

        Raw streams, AVI and MPEG program streams do not say in which order frames are shown.
        """
        stamps = [packet.pts for packet in frames if packet.pts is not None]
        stated = len(set(stamps)) == len(frames) and self._container.format.name not in UNORDERED
        reordered = stated and stamps != sorted(stamps)
        group.ranked = reordered or (stated and not self._context.has_b_frames)
        shown_order = sorted(frames, key=lambda packet: packet.pts or 0) if reordered else frames
        for packet in group.packets:
            packet.pts = None
        if group.ranked:
            for position, packet in enumerate(shown_order, group.first):
                packet.pts = position

    def _may_be_empty(self, packets: list[Packet]) -> bool:
        """Return whether some packets may give no frame, though nothing is wrong with them."""
        if self._lone_fields:
            return True
        if self._codec == "mpeg4":
            return any(packet.size <= NOT_CODED_BYTES for packet in packets)
        if self._codec == "vp8":  # the first byte has a flag for frames that are shown
            return not all(memoryview(packet)[0] & 0x10 for packet in packets)
        return not (self._codec in ONE_FRAME_A_PACKET or self._context.codec.intra_only)


def is_predicted(packet: bytes, extradata: bytes | None) -> bool:
    """Return whether the first slice refers to other frames.

    A "key frame" of intra refresh does.
    """
    for start in _units(packet, extradata or b""):
        head = packet[start : start + 2]
        if len(head) == 2 and head[0] & 0x1F in SLICES:
            # After a bit for macroblock 0 comes the slice's type, where intra is 2 or 7.
            return not f"{head[1]:08b}".startswith(("1011", "10001000"))
    return False


def is_disposable(packet: bytes, extradata: bytes | None) -> bool:
    """Return whether an H.264 packet holds only slices that no other frame refers to."""
    heads = [packet[start] for start in _units(packet, extradata or b"") if start < len(packet)]
    return any(head == UNREFERENCED_SLICE for head in heads) and not any(h >> 5 for h in heads)


def _units(packet: bytes, extradata: bytes) -> Iterator[int]:
    """Yield where each NAL unit begins.

    That is after its length in MP4 and MKV, and otherwise after a start code.
    """
    if len(extradata) > 4 and extradata[0] == 1:
        width, start = (extradata[4] & 3) + 1, 0
        while start < len(packet):
            yield start + width
            start += width + int.from_bytes(packet[start : start + width])
    else:
        yield from (code.end() for code in re.finditer(b"\0\0\1", packet))
