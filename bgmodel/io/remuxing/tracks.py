"""Carry one sound track from an input to a result. Times are those of the input's frames."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

import av
import numpy as np
from av.container import OutputContainer

from bgmodel.core.arrays import Array
from bgmodel.io.sources import RecordingFile
from bgmodel.io.sources.containers import open_container

Packet: TypeAlias = "av.Packet[av.AudioStream]"

# seconds before the start from which a file is read, as sound and picture lie apart
RUN_UP_SECONDS = 2.0
WARM_UP_SECONDS = 0.3  # seconds that a decoder needs before its sound is right
DRIFT_SECONDS = 0.01  # seconds by which a timestamp may differ from the count of samples before it
OPUS_RATE = 48_000


class TrackReader:
    """This reads the packets of one track of one file, which must have that track."""

    def __init__(self, part: RecordingFile, number: int, start: float) -> None:
        self.offset, self.is_damaged = part.offset, False
        self._container = open_container(part.path.absolute(), str(part.path))
        self.stream = self._container.streams.audio[number]
        if start - (part.began or 0) > RUN_UP_SECONDS:
            with suppress(av.FFmpegError):  # then it is read from its beginning
                self._container.seek(int((start - part.offset - RUN_UP_SECONDS) * av.time_base))
        self._packets = self._read(start - WARM_UP_SECONDS)
        self._next = next(self._packets, None)

    def time_of(self, ticks: int | None) -> float:
        return float((ticks or 0) * (self.stream.time_base or 0)) + self.offset

    @property
    def next_time(self) -> float | None:
        return self.time_of(self._next.pts) if self._next else None

    def before(self, time: float) -> Iterator[Packet]:
        """Yield the packets that have not been taken yet, and that begin before this time."""
        while (packet := self._next) and self.time_of(packet.pts) < time:
            self._next = next(self._packets, None)
            yield packet

    def close(self) -> None:
        self._container.close()

    def _read(self, start: float) -> Iterator[Packet]:
        following = 0
        try:
            for packet in self._container.demux(self.stream):
                packet.pts = following if packet.pts is None else packet.pts
                following = packet.pts + (packet.duration or 0)
                is_trimmed = packet.is_discard  # by the file's edit list, so that no player has it
                if packet.size and not is_trimmed and self.time_of(following) > start:
                    yield packet
        except av.FFmpegError:
            self.is_damaged = True


class CopiedTrack:
    """This writes the same packets with other timestamps.

    The first may precede the picture a little.
    """

    def __init__(self, output: OutputContainer, reader: TrackReader, origin: float) -> None:
        self._output, self._origin, self._latest = output, origin, -(2**62)
        self._stream = output.add_stream_from_template(reader.stream)

    def take(self, reader: TrackReader, time: float) -> None:
        shift = round((self._origin - reader.offset) / (reader.stream.time_base or 1))
        for packet in reader.before(time):
            pts = (packet.pts or 0) - shift
            if pts + (packet.duration or 1) > 0 and pts > self._latest:
                packet.stream, packet.pts, packet.dts, self._latest = self._stream, pts, pts, pts
                self._output.mux(packet)

    def finish(self) -> None:
        pass


class EncodedTrack:
    """This encodes samples from the origin on, without a break.

    Gaps are silent, and overlaps are cut.
    """

    def __init__(
        self, output: OutputContainer, reader: TrackReader, origin: float, codec: str
    ) -> None:
        self._output, self._origin, self._written = output, origin, 0
        given, rates = reader.stream.codec_context, av.Codec(codec, "w").audio_rates
        self._rate = given.sample_rate if not rates or given.sample_rate in rates else OPUS_RATE
        self._layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(given.layout.nb_channels, "stereo")
        stream = output.add_stream(codec, self._rate, layout=self._layout)
        assert isinstance(stream, av.AudioStream)
        self._stream, self._channels = stream, stream.layout.nb_channels
        self._resampler, self._kind = av.AudioResampler(), ("", "", 0)

    def take(self, reader: TrackReader, time: float) -> None:
        for packet in reader.before(time):
            try:
                frames = reader.stream.decode(packet)
            except av.FFmpegError:
                frames, reader.is_damaged = [], True
            for frame in frames:
                start = reader.time_of(packet.pts if frame.pts is None else frame.pts)
                self._place(self._samples(frame), start - self._origin)

    def finish(self) -> None:
        self._output.mux(self._stream.encode())

    def _samples(self, frame: av.AudioFrame) -> Array:
        """Return a frame's samples as (channels, n) float32, at the track's rate."""
        if (kind := (frame.format.name, frame.layout.name, frame.rate)) != self._kind:
            self._resampler, self._kind = av.AudioResampler("fltp", self._layout, self._rate), kind
        frame.pts = None
        parts = [each.to_ndarray() for each in self._resampler.resample(frame)]
        return np.hstack([self._silence(0), *parts])

    def _place(self, samples: Array, seconds: float) -> None:
        """Encode samples that belong at this time, after any silence that must come first."""
        late = round(seconds * self._rate) - self._written
        if abs(late) > DRIFT_SECONDS * self._rate or not self._written:
            for done in range(0, late, self._rate):
                self._encode(self._silence(min(self._rate, late - done)))
            samples = samples[:, max(0, -late) :]
        if samples.size:
            self._encode(samples)

    def _silence(self, count: int) -> Array:
        return np.zeros((self._channels, count), np.float32)

    def _encode(self, samples: Array) -> None:
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
        frame.rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), self._written
        self._written += frame.samples
        self._output.mux(self._stream.encode(frame))
