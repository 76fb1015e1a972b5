"""Writing pictures as a video."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from ..core.arrays import Array
from ..frames import PLAIN, Appearance, to_profile
from .muxing import Muxer, Sound

EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
DEFAULT_RATE = 25  # frames a second, for an input without timestamps
TICK = Fraction(1, 90_000)  # seconds: MPEG's clock, which holds the usual rates exactly
MATROSKA_TICK = Fraction(1, 1000)
PRORES = {"profile": "4444", "vendor": "apl0", "flags": "+qscale", "global_quality": "472"}  # q = 4
VP9 = {"deadline": "realtime", "cpu-used": "6", "row-mt": "1", "lag-in-frames": "0", "b": "0"}


@dataclass(frozen=True)
class _Coding:
    codec: str
    pixels: str
    options: dict[str, str] = field(default_factory=dict)
    full_range: bool = True
    needs_even_size: bool = False


def _coding(suffix: str, first: Array, *, exact: bool, square: bool) -> _Coding:
    has_alpha = first.shape[2:] == (4,)
    if suffix in (".mkv", ".avi") and square:
        return _Coding("ffv1", "gray" if first.ndim == 2 else "bgr0")
    # PyAV can tag the pixels' shape only within the codec, and FFV1 does not pass it on.
    if suffix == ".mkv":
        return _Coding("libx264rgb", "rgb24", {"preset": "veryfast", "crf": "0"})
    if suffix == ".avi":
        return _Coding("png", "rgb24")
    if suffix == ".webm":
        quality = {"lossless": "1"} if exact else {"crf": "15"}
        return _Coding("libvpx-vp9", "yuva420p" if has_alpha else "yuv420p", VP9 | quality, exact)
    if has_alpha:
        return _Coding("prores_ks", "yuva444p10le", PRORES, full_range=False)
    # 4:2:0, which all players show, needs an even size. A mask has to keep its own.
    is_odd = first.shape[0] % 2 or first.shape[1] % 2
    options = {"preset": "veryfast", "crf": "0" if exact else "18"}
    return _Coding(
        "libx264", "yuv444p" if exact and is_odd else "yuv420p", options, exact, not exact
    )


def fastest_rate(path: Path) -> float:
    """Frames a second that this kind of file can tell apart."""
    return float(1 / (TICK if path.suffix.lower() in (".mp4", ".mov") else MATROSKA_TICK))


class VideoWriter:
    """A video of 8-bit pictures, which appears when the `with` block ends well.

    They are grey or RGB, or RGBA in .mov and .webm. With `exact`, any codec is lossless, so
    that a mask stays 0 and 255. A `live` video is written in place. Without pictures, no file is
    written.
    """

    def __init__(
        self,
        path: Path,
        rate: float | None,
        *,
        exact: bool,
        appearance: Appearance = PLAIN,
        live: bool = False,
        sound: Sound | None = None,
    ) -> None:
        self._exact, self._appearance, self._live = exact, appearance, live
        self._muxer, self._suffix = Muxer(path, sound, live=live), path.suffix.lower()
        rate = min(rate or DEFAULT_RATE, fastest_rate(path))
        self._rate = Fraction(rate).limit_denominator(1001) or Fraction(1, 1001)
        # AVI has no timestamps: it has a slot for each tick, and leaves some empty.
        ticks = {".avi": 1 / self._rate, ".mkv": MATROSKA_TICK, ".webm": MATROSKA_TICK}
        self._tick = ticks.get(self._suffix, TICK)
        self._stream: av.VideoStream | None = None
        self._reformatter = VideoReformatter()
        self._origin = 0.0  # the time of the file's start
        self._count, self._last = 0, -1  # pictures written, and the latest one's tick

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
            self._count += 1
            self._last = max(self._last + 1, round((seconds - self._origin) / self._tick))
            frame.pts, frame.time_base = self._last, self._tick
            self._encode(self._stream, frame, seconds + float(1 / self._rate))

    def __exit__(self, *failure: Any) -> None:
        self._opened.__exit__(*failure)

    def _begin(self, first: Array, time: float) -> av.VideoStream:
        self._opened.enter_context(self._muxer)
        stream = self._add_stream(first)
        self._origin = self._muxer.begin(time)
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
        aspect = self._appearance.pixel_aspect
        coding = _coding(self._suffix, first, exact=self._exact, square=aspect == 1)
        stream = self._muxer.container.add_stream(coding.codec, self._rate)
        assert isinstance(stream, av.VideoStream)
        height, width = first.shape[:2]
        if self._suffix == ".webm":  # whose pixels PyAV cannot tag, so they are made square
            width, aspect = round(width * aspect), Fraction(1)
        stream.pix_fmt = coding.pixels
        stream.height, stream.width = (n + n % 2 * coding.needs_even_size for n in (height, width))
        context = stream.codec_context
        context.time_base, context.thread_type = self._tick, "AUTO"
        context.color_range = ColorRange.JPEG if coding.full_range else ColorRange.MPEG
        context.options = dict(coding.options)
        if aspect != 1:
            context.sample_aspect_ratio = aspect
        if coding.pixels.startswith("yuv"):
            context.colorspace = 1  # BT.709
            context.max_b_frames = 0  # with them, a variable rate gives MP4 a wrong duration
        if self._live and "264" in coding.codec:
            context.options |= {"tune": "zerolatency"}  # so that it holds no frames back
        return stream

    def _frame(self, picture: Array, stream: av.VideoStream) -> av.VideoFrame:
        if not self._exact:  # players take no notice of a profile
            picture = self._in_srgb(picture)
        rows, columns = stream.height - picture.shape[0], stream.width - picture.shape[1]
        if {rows, columns} in ({1}, {0, 1}):
            picture = np.pad(picture, ((0, rows), (0, columns), (0, 0))[: picture.ndim], "edge")
        kind = {(): "gray", (3,): "rgb24", (4,): "rgba"}[picture.shape[2:]]
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format=kind)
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

    def _in_srgb(self, picture: Array) -> Array:
        profile = self._appearance.profile
        if profile and picture.shape[2:] == (4,):
            return np.dstack([to_profile(picture[..., :3], profile, None), picture[..., 3]])
        return to_profile(picture, profile, None) if profile else picture
