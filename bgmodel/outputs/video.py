"""Writing pictures as a video."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, Self

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from ..core.arrays import Array
from ..core.errors import OutputError, cause
from ..core.signals import uninterrupted
from ..core.stamp import STAMP
from ..frames import PLAIN, Appearance, to_profile
from .atomic import whole_file, writing
from .growing import growing_file

CONTAINERS = {".mkv": "matroska", ".avi": "avi", ".mp4": "mp4", ".mov": "mov"}
LOSSLESS = (".mkv", ".avi")  # FFV1, as a rule; the others are H.264
ANAMORPHIC = {".mkv": "libx264rgb", ".avi": "png"}  # lossless too
EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
DEFAULT_RATE = 25  # frames a second, for an input without timestamps
TICK = Fraction(1, 90_000)  # seconds: MPEG's clock, which holds the usual rates exactly
MATROSKA_TICK = Fraction(1, 1000)
AS_IT_COMES = {  # options that put each half second on the disk; a closed MP4 is a plain one again
    "flush_packets": "1",
    "cluster_time_limit": "500",
    "frag_duration": "500000",
    "movflags": "hybrid_fragmented+empty_moov",
}


class _Sink:
    """The file as FFmpeg sees it. PyAV would print the disk's errors, so they wait for `flush`."""

    file: IO[bytes]
    _failure: OSError | None = None

    def write(self, data: bytes) -> int:
        return self._attempt(self.file.write, data) or len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt(self.file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self.file.tell)

    def flush(self) -> None:
        if self._failure:
            raise self._failure
        self.file.flush()

    def _attempt(self, call: Callable[..., int], *arguments: object) -> int:
        try:
            return 0 if self._failure else call(*arguments)
        except OSError as error:
            self._failure = error
            return 0


class VideoWriter:
    """A video of 8-bit grey or RGB pictures, which appears when the `with` block ends well.

    With `exact`, H.264 is lossless too, so that a mask stays 0 and 255. A `live` video is written
    in place, in a form that plays without its end. Without pictures, no file is written.
    """

    def __init__(
        self,
        path: Path,
        rate: float | None,
        *,
        exact: bool,
        appearance: Appearance = PLAIN,
        live: bool = False,
    ) -> None:
        self._path, self._exact, self._appearance, self._live = path, exact, appearance, live
        self._suffix = path.suffix.lower()
        self._rate = Fraction(rate or DEFAULT_RATE).limit_denominator(1001) or Fraction(1, 1001)
        # AVI has no timestamps: it has a slot for each tick, and leaves some empty.
        self._tick = {".avi": 1 / self._rate, ".mkv": MATROSKA_TICK}.get(self._suffix, TICK)
        self._stream: av.VideoStream | None = None
        self._reformatter = VideoReformatter()
        self._origin: float | None = None  # the first picture's time
        self._count, self._last = 0, -1  # pictures written, and the latest one's tick

    def __enter__(self) -> Self:
        self._opened, self._sink = ExitStack(), _Sink()
        return self

    def write(self, picture: Array, time: float | None = None) -> None:
        """Add a picture at its time in seconds, or else at the constant rate.

        The video begins with its first picture, and later ones are scaled to that size.
        """
        with self._encoding():
            self._stream = self._stream or self._begin(picture)
            frame = self._frame(picture, self._stream)
            frame.pts, frame.time_base = self._next_tick(time), self._tick
            self._mux(self._stream.encode(frame))
            self._sink.flush()

    def __exit__(self, failure: Any, *details: Any) -> None:
        if self._stream and (failure is None or (self._live and failure is not OutputError)):
            with self._opened, self._encoding():
                self._mux(self._stream.encode())
                self._container.close()
                self._sink.flush()
        else:
            self._opened.__exit__(failure, *details)

    def _begin(self, first: Array) -> av.VideoStream:
        opening = growing_file if self._live else whole_file
        self._sink.file = self._opened.enter_context(opening(self._path))
        self._container: OutputContainer = av.open(
            self._sink,
            "w",
            format=CONTAINERS[self._suffix],
            container_options=AS_IT_COMES if self._live else None,
        )
        self._opened.callback(self._abandon)
        self._container.metadata["comment"] = STAMP
        return self._add_stream(first)

    def _abandon(self) -> None:
        with uninterrupted(), suppress(av.FFmpegError):  # the first failure counts
            self._container.close()

    @contextmanager
    def _encoding(self) -> Iterator[None]:
        """FFmpeg writes through Python, where Ctrl-C would tear a packet."""
        with uninterrupted(), writing(self._path):
            try:
                yield
            except av.FFmpegError as error:
                raise OutputError(f"{self._path}: cannot be written: {cause(error)}") from error

    def _next_tick(self, time: float | None) -> int:
        seconds = float(self._count / self._rate) if time is None else time
        self._origin = seconds if self._origin is None else self._origin
        self._count += 1
        self._last = max(self._last + 1, round((seconds - self._origin) / self._tick))
        return self._last

    def _mux(self, packets: Iterable["av.Packet[av.VideoStream]"]) -> None:
        for packet in packets:
            packet.duration = max(1, round(1 / (self._rate * self._tick)))  # counts for the last
            self._container.mux(packet)

    def _add_stream(self, first: Array) -> av.VideoStream:
        lossless_codec, square = self._suffix in LOSSLESS, self._appearance.pixel_aspect == 1
        # PyAV can tag the pixels' shape only within the codec, and FFV1 does not pass it on.
        codec = "libx264" if not lossless_codec else "ffv1" if square else ANAMORPHIC[self._suffix]
        stream = self._container.add_stream(codec, self._rate)
        assert isinstance(stream, av.VideoStream)
        height, width = first.shape[:2]
        context = stream.codec_context
        context.time_base, context.thread_type = self._tick, "AUTO"
        context.color_range = ColorRange.JPEG if lossless_codec or self._exact else ColorRange.MPEG
        if not square:
            context.sample_aspect_ratio = self._appearance.pixel_aspect
        if lossless_codec:
            stream.pix_fmt = "rgb24" if not square else "gray" if first.ndim == 2 else "bgr0"
            context.options = {"preset": "veryfast", "crf": "0"} if "264" in codec else {}
        else:
            # 4:2:0, which all players show, needs an even size. A mask has to keep its own.
            if not self._exact:
                height, width = height + height % 2, width + width % 2
            stream.pix_fmt = "yuv444p" if height % 2 or width % 2 else "yuv420p"
            context.colorspace = 1  # BT.709
            context.max_b_frames = 0  # with them, a variable rate gives MP4 a wrong duration
            context.options = {"preset": "veryfast", "crf": "0" if self._exact else "18"}
        if self._live and "264" in codec:
            context.options |= {"tune": "zerolatency"}  # so that it holds no frames back
        stream.height, stream.width = height, width
        return stream

    def _frame(self, picture: Array, stream: av.VideoStream) -> av.VideoFrame:
        if not self._exact:  # players take no notice of a profile
            picture = to_profile(picture, self._appearance.profile, None)
        rows, columns = stream.height - picture.shape[0], stream.width - picture.shape[1]
        if {rows, columns} in ({1}, {0, 1}):
            picture = np.pad(picture, ((0, rows), (0, columns), (0, 0))[: picture.ndim], "edge")
        frame = av.VideoFrame.from_ndarray(
            np.ascontiguousarray(picture), format="gray" if picture.ndim == 2 else "rgb24"
        )
        return self._reformatter.reformat(
            frame,
            stream.width,
            stream.height,
            stream.pix_fmt,
            interpolation=Interpolation.POINT if self._exact else EXACT,
            src_color_range=ColorRange.JPEG,
            dst_color_range=stream.codec_context.color_range,
            dst_colorspace=Colorspace.ITU709 if str(stream.pix_fmt).startswith("yuv") else None,
        )
