"""Convert PyAV's frames to ours: their planes, colour coding and orientation."""

import re
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from bgmodel.core.arrays import Array
from bgmodel.core.frames import (
    UPRIGHT,
    Appearance,
    ColourTags,
    Frame,
    Layout,
    Orientation,
    ToneMapping,
    YuvCoding,
)
from bgmodel.core.frames.appearance import BT709 as BT709_CODE
from bgmodel.core.frames.appearance import SRGB

BT601, BT709, BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)
LUMA_SHARES = {  # of red and blue, by FFmpeg's AVColorSpace
    1: BT709,
    4: (0.30, 0.11),
    5: BT601,
    6: BT601,
    7: (0.212, 0.087),
    9: BT2020,
    10: BT2020,
}
LEFT_SITED = {  # codecs whose chroma is so by default. PyAV does not tell if a file says otherwise.
    *("h264", "hevc", "vvc", "av1", "vp9", "mpeg2video", "mpeg4", "vc1", "prores", "dnxhd"),
}
PLANAR_YUV = re.compile(r"yuv[ja]?4[0-4][0-4]p(\d+le)?")
EXACT_SCALING = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class FrameConverter:
    """This wraps a stream's frames.

    The first one fixes the pixel format, colours and orientation.
    """

    def __init__(self, first: av.VideoFrame, stream: av.VideoStream) -> None:
        self._format = _working_format(first.format)
        self._orientation = orientation_of(first)
        self._yuv = _coding(first, stream, self._format) if self._format.startswith("yuv") else None
        self._tones = None if self._format.startswith("gray") else _tones(first)
        self._reformatter = VideoReformatter()
        self._layouts: dict[tuple[int, ...], Layout] = {}

    def __call__(self, frame: av.VideoFrame, index: int, time: float) -> Frame:
        if frame.format.name != self._format:
            frame = self._reformatter.reformat(
                frame, format=self._format, interpolation=EXACT_SCALING
            )
        if self._yuv is None:
            planes = [np.ascontiguousarray(frame.to_ndarray())]
        else:
            dtype = np.dtype(np.uint8 if self._yuv.bits == 8 else np.uint16)
            planes = [_view(plane, dtype) for plane in frame.planes[:3]]
        size = planes[0].shape
        if size not in self._layouts:
            shapes, dtype = tuple(plane.shape for plane in planes), planes[0].dtype
            self._layouts[size] = Layout(
                shapes, dtype, dtype, self._yuv, self._orientation, self._tones
            )
        return Frame(planes, self._layouts[size], index, round(time, 9))


def appearance_of(stream: av.VideoStream, first: av.VideoFrame) -> Appearance:
    aspect = Fraction(stream.sample_aspect_ratio or 1)
    aspect = 1 / aspect if orientation_of(first).transpose else aspect
    profile = None if _tones(first) else first.side_data.get("ICC_PROFILE")
    return Appearance(
        bytes(memoryview(profile)) if profile else None,
        aspect.limit_denominator(1000) if 1 / 60 < aspect < 60 else Fraction(1),
        colours=_colour_tags(first),
        full_scale=not first.format.name.startswith(("gray16", "grayf", "bayer")),
    )


def _colour_tags(frame: av.VideoFrame) -> ColourTags:
    """Return the tags that suit the frame's picture. That of HDR video is converted to sRGB."""
    if _tones(frame):
        return ColourTags(BT709_CODE, SRGB)
    tags = ColourTags(frame.color_primaries, frame.color_trc)
    if frame.colorspace not in LUMA_SHARES:
        return tags
    return replace(tags, matrix=frame.colorspace, full_range=frame.color_range == ColorRange.JPEG)


def _tones(frame: av.VideoFrame) -> ToneMapping | None:
    return ToneMapping.of(frame.color_primaries, frame.color_trc)


def _view(plane: av.video.plane.VideoPlane, dtype: np.dtype[np.generic]) -> Array:
    rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
    return rows[:, : plane.width]


def _working_format(pixels: av.VideoFormat) -> str:
    """Return the pixel format in which frames of this one are kept."""
    if PLANAR_YUV.fullmatch(pixels.name):
        return pixels.name
    deep = max(component.bits for component in pixels.components) > 8
    if pixels.is_rgb or pixels.has_palette or pixels.is_bayer:
        return "rgb48le" if deep else "rgb24"
    if len(pixels.components) <= 2:
        return "gray16le" if deep else "gray"
    return "yuv444p16le" if deep else "yuv444p"


def _coding(frame: av.VideoFrame, stream: av.VideoStream, working_format: str) -> YuvCoding:
    """Return how a frame's Y, U and V stand for colours. Without a tag, its size decides."""
    high_definition = frame.width >= 1280 or frame.height > 576
    shares = LUMA_SHARES.get(frame.colorspace, BT709 if high_definition else BT601)
    full_range = frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")
    bits = av.VideoFormat(working_format).components[0].bits
    return YuvCoding(
        *shares, full_range, bits, stream.codec_context.codec.canonical_name in LEFT_SITED
    )


def orientation_of(frame: av.VideoFrame) -> Orientation:
    """Read the display matrix, which shows the point (x, y) at (ax + cy, bx + dy)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return UPRIGHT
    a, b, _, c, d = np.frombuffer(memoryview(matrix), np.int32)[:5].tolist()
    if abs(b) > abs(a):
        return Orientation(transpose=True, flip_rows=b < 0, flip_columns=c < 0)
    return Orientation(flip_rows=d < 0, flip_columns=a < 0)
