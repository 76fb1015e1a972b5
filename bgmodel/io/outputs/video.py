"""Write pictures as a video."""

from contextlib import ExitStack
from fractions import Fraction
from typing import Any, Self

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from bgmodel.core.arrays import Array
from bgmodel.core.frames import PLAIN, Appearance, to_profile

from .codecs import coding_for, fastest_rate, tick_for
from .muxing import Muxer

EXACT_SCALING = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
DEFAULT_RATE = 25  # frames a second, for an input without timestamps
ROUNDING_SECONDS = 0.00101  # seconds by which Matroska's clock can move two frames apart
FORMATS = {  # of a picture, by the bytes of a value and the shape of a pixel
    1: {(): "gray", (3,): "rgb24", (4,): "rgba"},
    2: {(): "gray16le", (3,): "rgb48le", (4,): "rgba64le"},
}


class VideoWriter:
    """This encodes pictures into a muxer's file. Without pictures, no file is written.

    They have 8 or 16 bits, and are grey or RGB, or RGBA in .mov and .webm. With `exact`, any codec
    is lossless, so that a mask stays 0 and 255. `hevc` asks for that codec in the place of H.264.
    """

    def __init__(
        self,
        muxer: Muxer,
        rate: float | None,
        appearance: Appearance = PLAIN,
        *,
        exact: bool = False,
        hevc: bool = False,
    ) -> None:
        self._muxer, self._suffix = muxer, muxer.path.suffix.lower()
        self._appearance, self._exact, self._hevc = appearance, exact, hevc
        rate = min(rate or DEFAULT_RATE, fastest_rate(self._suffix))
        self._rate = Fraction(rate).limit_denominator(1001) or Fraction(1, 1001)
        self._tick = tick_for(self._suffix, self._rate)
        self._stream: av.VideoStream | None = None
        self._reformatter = VideoReformatter()
        self._origin = self._first_time = 0.0  # of the file's start, and of its first picture
        self._count, self._last = 0, -1  # pictures written, and the latest one's tick
        self._is_even = True  # whether the pictures so far have come at the constant rate

    def __enter__(self) -> Self:
        self._opened = ExitStack()
        return self

    def write(self, picture: Array, time: float | None = None) -> None:
        """Add a picture at its time in seconds, or else at the constant rate.

        The video begins with its first picture, and later ones are scaled to that size.
        """
        seconds = float(self._count / self._rate) if time is None else time
        with self._muxer.guarded():
            self._stream = self._stream or self._begin(picture, seconds)
            frame = self._frame(picture, self._stream)
            self._last = max(self._last + 1, self._timestamp(seconds))
            self._count += 1
            frame.pts, frame.time_base = self._last, self._tick
            self._encode(self._stream, frame, seconds + float(1 / self._rate))

    def __exit__(self, *failure: Any) -> None:
        self._opened.__exit__(*failure)

    def _timestamp(self, seconds: float) -> int:
        """Return the next picture's tick. The rounding of a constant rate's times is undone."""
        regular = self._count / self._rate
        self._is_even &= abs(seconds - self._first_time - regular) < ROUNDING_SECONDS
        if not self._is_even:
            return round((seconds - self._origin) / self._tick)
        return round((self._first_time - self._origin) / self._tick) + round(regular / self._tick)

    def _begin(self, first: Array, time: float) -> av.VideoStream:
        """Open the file, and add a stream that suits the first picture."""
        self._opened.enter_context(self._muxer)
        stream = self._add_stream(first)
        self._first_time, self._origin = time, self._muxer.begin(time)
        self._opened.push(self._flush)
        return stream

    def _flush(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._stream and self._muxer.keeps(failure):
            with self._muxer.guarded():
                self._encode(self._stream, None, 0)

    def _encode(self, stream: av.VideoStream, frame: av.VideoFrame | None, until: float) -> None:
        packets = stream.encode(frame)
        for packet in packets:
            packet.duration = max(1, round(1 / (self._rate * self._tick)))  # counts for the last
        self._muxer.add(packets, until)

    def _add_stream(self, first: Array) -> av.VideoStream:
        aspect, colours = self._appearance.pixel_aspect, self._appearance.colours
        coding = coding_for(
            self._suffix, first, exact=self._exact, square=aspect == 1, hevc=self._hevc
        )
        stream = self._muxer.container.add_stream(coding.codec, self._rate)
        assert isinstance(stream, av.VideoStream)
        height, width = first.shape[:2]
        if self._suffix == ".webm":  # whose pixels PyAV cannot tag, so they are made square
            width, aspect = round(width * aspect), Fraction(1)
        stream.pix_fmt = coding.pixels
        stream.height, stream.width = (n + n % 2 * coding.needs_even_size for n in (height, width))
        context = stream.codec_context
        context.time_base, context.thread_type = self._tick, "AUTO"
        full_range = colours.full_range if coding.full_range is None else coding.full_range
        context.color_range = ColorRange.JPEG if full_range else ColorRange.MPEG
        context.color_primaries, context.color_trc = colours.primaries, colours.transfer
        context.options = dict(coding.options)
        if coding.tag:
            context.codec_tag = coding.tag
        if aspect != 1:
            context.sample_aspect_ratio = aspect
        if coding.pixels.startswith("yuv"):
            context.colorspace = colours.matrix
            context.max_b_frames = 0  # with them, a variable rate gives MP4 a wrong duration
        if self._muxer.is_live and "264" in coding.codec:
            context.options |= {"tune": "zerolatency"}  # so that it holds no frames back
        return stream

    def _frame(self, picture: Array, stream: av.VideoStream) -> av.VideoFrame:
        """Convert a picture to the stream's size, pixel format and colours."""
        if not self._exact:  # players take no notice of a profile
            picture = self._in_srgb(picture)
        rows, columns = stream.height - picture.shape[0], stream.width - picture.shape[1]
        if {rows, columns} in ({1}, {0, 1}):
            picture = np.pad(picture, ((0, rows), (0, columns), (0, 0))[: picture.ndim], "edge")
        kind, colours = FORMATS[picture.itemsize][picture.shape[2:]], self._appearance.colours
        is_yuv = str(stream.pix_fmt).startswith("yuv")
        frame = self._reformatter.reformat(
            av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format=kind),
            stream.width,
            stream.height,
            stream.pix_fmt,
            interpolation=Interpolation.POINT if self._exact else EXACT_SCALING,
            src_color_range=ColorRange.JPEG,
            dst_color_range=stream.codec_context.color_range,
            dst_colorspace=_scaler_matrix(colours.matrix) if is_yuv else None,
        )
        frame.color_primaries, frame.color_trc = colours.primaries, colours.transfer  # for ProRes
        if is_yuv:
            frame.colorspace = colours.matrix
        return frame

    def _in_srgb(self, picture: Array) -> Array:
        profile = self._appearance.profile
        if profile and picture.shape[2:] == (4,):
            return np.dstack([to_profile(picture[..., :3], profile, None), picture[..., 3]])
        return to_profile(picture, profile, None) if profile else picture


def _scaler_matrix(code: int) -> Colorspace:
    """Return FFmpeg's number for a colour matrix.

    It has one for both codes of BT.601, and of BT.2020.
    """
    return Colorspace({6: 5, 10: 9}.get(code, code))
