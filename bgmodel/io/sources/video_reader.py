"""Decode the wanted parts of a video stream.

Reading packets costs next to nothing beside decoding them, so whole groups of pictures are passed
over to reach `start`, and a long video is skimmed by decoding only the head of some groups. Unlike
seeking, that works in every container. A frame's number is the same as in a whole run, because a
group is passed over only if its frames can be counted without decoding it.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import chain

import av

from bgmodel.core import monitor
from bgmodel.core.settings import Span
from bgmodel.core.text import counted

from .packets import LONGEST_GROUP, Demuxer, Group, Packet
from .source import Skim

# frames: the most by which H.264 lets display order differ from decoding order
REORDERED_FRAMES = 16

Decoded = tuple[int, float, av.VideoFrame]  # with its number and its time in seconds


@dataclass
class ReadCounts:
    """This counts what a pass has met.

    A recording's files share it, so numbers and times run on.
    """

    count: int = 0  # frames so far
    time: float = 0  # seconds at which the last of them ends
    decoded: int = 0
    damaged: int = 0  # within the span
    headless: int = 0  # frames at the very start that refer to earlier ones
    torn: bool = False  # whether a stream ended in mid-frame
    ended: bool = False  # whether the span did, before the input

    def warn(self, name: str) -> None:
        """Warn about any frames of this file that could not be decoded."""
        if self.headless:
            monitor.warn(
                f"{name}: begins between key frames, so {counted(self.headless, 'frame')} "
                "cannot be decoded; frame 0 is the first that can"
            )
        if self.damaged:
            monitor.warn(f"{name}: left out {counted(self.damaged, 'damaged frame')}")
        if self.torn:
            monitor.warn(f"{name}: cut off in mid-frame; the frames before that were used")


@dataclass
class _Run:
    """A run is a series of packets that are decoded without a break."""

    fed: int  # the position up to which the decoder has had its packets
    next: int  # the position of the next frame to come out
    length: float = 0  # frames to decode, from `start`
    start: int | None = None  # the position of the first frame that came out
    sure: int = 0  # the last position that a timestamp confirmed

    @property
    def done(self) -> bool:
        return self.start is not None and self.fed >= self.start + self.length


class Reader:
    """A reader makes one pass over a file's stream."""

    def __init__(
        self, demuxer: Demuxer, stream: av.VideoStream, rate: float, span: Span, counts: ReadCounts
    ) -> None:
        self._demuxer, self._decoder, self._rate = demuxer, stream.codec_context, rate
        self._span, self._counts = span, counts
        self._to_number = counts.count  # added to a position
        self._began = counts.time
        self._to_seconds: float | None = None  # added to a timestamp; the first frame fixes it
        self._times: dict[int, float] = {}  # timestamps by position, of the frames in the decoder
        self._timestamp = 0.0  # of the latest frame
        self._uncountable = 0.0  # the position before which a missing frame is no fault
        self._latest = -1  # the number of the last frame given out
        self._next_run = 0.0  # the position from which skimming wants frames again
        self._failures, self._starts_at_key = 0, True
        self._left_out: set[int] = set()  # the positions of frames that skimming does not decode

    @property
    def offset(self) -> float:
        """Return the seconds from the stream's timestamps to the frames' times.

        They are known once a frame has been decoded.
        """
        return self._to_seconds or 0

    def decode(self, skim: Skim | None) -> Iterator[Decoded]:
        """Yield the frames of the span, and some around it."""
        run: _Run | None = None
        previous: Group | None = None
        for group in self._demuxer:
            length = self._plan(group, skim)
            if previous is None:
                self._starts_at_key = group.packets[0].is_keyframe or not self._demuxer.headerless
                run = self._start([group])
            elif run is None and length == math.inf:
                # The first frames of an open group refer to the group before.
                run = self._start([previous, group])
                run.length = length
                yield from self._feed(run, previous)
            elif run is None and length:
                run = self._start([group])
            if run and (length or run.length == math.inf):
                run.length, run.start = length, None if run.start is None else group.first
            if run and skim and skim.share == 1:
                self._left_out |= self._demuxer.disposable(group)
            if run and not (yield from self._feed(run, group)):
                run = None
            previous = group
            self._note_end(group)
            lost, counts = self._demuxer.take_lost(), self._counts
            counts.damaged += lost * self._span.started(counts.count, counts.time)
        if run and previous:
            yield from self._drain(run, complete=True)
            self._note_end(previous)
        self._counts.damaged += self._demuxer.failed

    def _plan(self, group: Group, skim: Skim | None) -> float:
        """Return how many frames to decode from this group on, or infinity for all of them."""
        if not group.skippable or self._uncountable == math.inf:
            return math.inf
        end, end_time = group.end + REORDERED_FRAMES, group.end_time + REORDERED_FRAMES / self._rate
        if not self._span.started(end + self._to_number, self._seconds(end_time, group)):
            return 0
        if (
            not skim
            or skim.share == 1
            or not self._span.started(group.first + self._to_number, self._counts.time)
        ):
            return math.inf
        if group.end <= self._next_run:
            return 0
        spacing = max(skim.period, group.end - group.first)
        self._next_run = max(self._next_run, group.first) + spacing
        return math.ceil(skim.share * spacing) + (
            0 if group.ranked else self._decoder.reorder_depth
        )

    def _seconds(self, timestamp: float, group: Group) -> float:
        """Convert a timestamp to the recording's time."""
        if self._to_seconds is None:
            return self._began + timestamp - (group.times[0] if group.times else 0)
        return timestamp + self._to_seconds

    def _note_end(self, group: Group) -> None:
        self._counts.count = group.end + self._to_number
        self._counts.time = self._seconds(group.end_time, group)

    def _start(self, groups: list[Group]) -> _Run:
        """Begin a run at the first of these groups."""
        first = groups[0].first
        plain = groups[0].ranked or (groups[0].whole and not self._decoder.has_b_frames)
        dropped = 0 if plain else self._count_dropped(groups)
        return _Run(fed=first, next=first + dropped, sure=first)

    def _count_dropped(self, groups: list[Group]) -> int:
        """Try how many frames the decoder drops if it starts here, for lack of earlier ones."""
        fed, frames = 0, 0
        packets = chain.from_iterable(
            zip(group.packets, group.shown, strict=True)
            for group in chain(groups, self._demuxer.peek())
        )
        for packet, shown in packets:
            if shown and (frames or fed > LONGEST_GROUP):
                break
            fed, frames = fed + shown, frames + len(self._decode(packet) or ())
        frames += len(self._decode(None) or ())
        self._decoder.flush_buffers()
        return fed - frames

    def _feed(self, run: _Run, group: Group) -> Generator[Decoded, None, bool]:
        """Decode as much of the group as the run wants, and return whether the run goes on."""
        self._times.update(enumerate(group.times, group.first))
        if not group.countable:
            self._uncountable = max(self._uncountable, group.end)
        for packet, shown in zip(group.packets, group.shown, strict=True):
            if shown and run.done and self._uncountable <= group.first:
                yield from self._drain(run, complete=run.fed == group.first, ranked=group.ranked)
                return False
            run.fed += shown
            if packet.pts in self._left_out:
                continue
            frames = self._decode(packet)
            unnoticed = not group.ranked or not group.countable  # no gap in positions will show it
            if frames is None and unnoticed and run.start is not None:
                self._lose(run, 1)
            yield from self._numbered(run, frames or [])
        return True

    def _decode(self, packet: "Packet | None") -> list[av.VideoFrame] | None:
        """Decode one packet, or return None if it is damaged."""
        try:
            return self._decoder.decode(packet)
        except av.EOFError:
            return []
        except av.FFmpegError:
            self._failures += 1
            return None

    def _drain(self, run: _Run, *, complete: bool, ranked: bool = True) -> Iterator[Decoded]:
        """Empty the decoder. In mid-group, the last frames lack some that come before them."""
        frames = self._decode(None) or []
        self._decoder.flush_buffers()
        if complete:
            yield from self._numbered(run, frames)
            self._pass_to(run, run.fed)
        elif ranked:
            for frame in frames:
                following = run.next + (run.next in self._left_out)
                if run.next > self._uncountable and frame.pts not in (None, following):
                    break
                yield from self._numbered(run, [frame])
        else:
            sure = max(0, len(frames) - self._decoder.reorder_depth)
            yield from self._numbered(run, frames[:sure])
            self._pass_to(run, run.fed - (len(frames) - sure))
        self._times.clear()
        self._left_out.clear()

    def _numbered(self, run: _Run, frames: list[av.VideoFrame]) -> Iterator[Decoded]:
        """Yield the intact frames with their numbers and times, and count the missing ones."""
        for frame in frames:
            if run.start is None:
                run.start = run.next = max(run.next, frame.pts or 0)
                if self._to_seconds is None:
                    self._begin(run.start)
                    self._uncountable += math.inf if self._demuxer.notice(frame) else 0
            if frame.pts is not None:
                self._pass_to(run, frame.pts)
                run.sure = frame.pts
            if frame.is_corrupt:
                self._lose(run, 1)
                continue
            number, time = run.next + self._to_number, self._time(run.next)
            run.next += 1
            self._counts.decoded += 1
            if number > self._latest:
                self._latest = number
                yield number, time, frame

    def _begin(self, position: int) -> None:
        """Count from the first frame that can be decoded, unless damage lost the earlier ones."""
        if self._failures and self._starts_at_key:
            self._counts.damaged += position * self._span.started(self._to_number, self._began)
            position = 0
        self._counts.headless += position * self._span.started(self._to_number, self._began)
        self._to_number -= position
        self._to_seconds = self._began - self._times.get(position, position / self._rate)

    def _time(self, position: int) -> float:
        self._timestamp = self._times.pop(position, self._timestamp + 1 / self._rate)
        return self._timestamp + self.offset

    def _pass_to(self, run: _Run, position: int) -> None:
        """Account for the packets before `position` that gave no frame."""
        if (missing := position - run.next) <= 0:
            return
        if run.sure < self._uncountable and run.next not in self._left_out:
            self._to_number -= missing
            for empty in range(run.next, position):
                self._times.pop(empty, None)
            run.next = position
        else:
            self._lose(run, missing)

    def _lose(self, run: _Run, count: int) -> None:
        """Pass over so many frames.

        Those that were not left out on purpose count as damaged.
        """
        for position in range(run.next, run.next + count):
            number, time = position + self._to_number, self._time(position)
            in_span = self._span.started(number, time) and not self._span.ended(number, time)
            if position in self._left_out:
                self._left_out.remove(position)
            elif in_span and number > self._latest:
                self._counts.damaged += 1 + self._demuxer.take_lost(damaged_at=self._timestamp)
        run.next += count
