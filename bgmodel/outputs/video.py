"""Writing pictures as a video."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from ..arrays import Array
from ..errors import OutputError, cause
from .atomic import Transaction, writing

CONTAINERS = {".mkv": "matroska", ".avi": "avi", ".mp4": "mp4", ".mov": "mov"}
LOSSLESS = (".mkv", ".avi")  # FFV1; the others are H.264, which every player shows
EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
DEFAULT_RATE = 25  # frames a second, for an input without timestamps


def write_video(path: Path, pictures: Iterable[Array], rate: float | None, *, exact: bool) -> None:
    """Write 8-bit grey or RGB pictures.

    With `exact`, H.264 is lossless too, so that a mask stays 0 and 255.
    """
    pictures = iter(pictures)
    first = next(pictures)
    suffix = path.suffix.lower()
    with Transaction(path.parent) as transaction, writing(path):
        try:
            with av.open(transaction.spool, "w", format=CONTAINERS[suffix]) as container:
                stream = container.add_stream(
                    "ffv1" if suffix in LOSSLESS else "libx264",
                    rate=Fraction(rate or DEFAULT_RATE).limit_denominator(1001),
                )
                assert isinstance(stream, av.VideoStream)
                _configure(stream, first, lossless_codec=suffix in LOSSLESS, exact=exact)
                for number, picture in enumerate(chain([first], pictures)):
                    frame = _frame(picture, stream)
                    frame.pts = number
                    container.mux(stream.encode(frame))
                container.mux(stream.encode())
        except av.FFmpegError as error:
            reason = error.__context__ or error  # the disk's own complaint, if it made one
            raise OutputError(f"{path}: cannot be written: {cause(reason)}") from error
        transaction.add_spool(path)


def _configure(stream: av.VideoStream, first: Array, *, lossless_codec: bool, exact: bool) -> None:
    stream.height, stream.width = first.shape[:2]
    stream.thread_type = "AUTO"
    context = stream.codec_context
    context.color_range = ColorRange.JPEG if lossless_codec or exact else ColorRange.MPEG
    if lossless_codec:
        stream.pix_fmt = "gray" if first.ndim == 2 else "bgr0"
        return
    odd = stream.height % 2 or stream.width % 2  # x264 refuses to halve an odd size
    stream.pix_fmt = "yuv444p" if odd else "yuv420p"
    context.colorspace = 1  # BT.709
    context.options = {"preset": "veryfast", "crf": "0" if exact else "18"}


def _frame(picture: Array, stream: av.VideoStream) -> av.VideoFrame:
    frame = av.VideoFrame.from_ndarray(
        np.ascontiguousarray(picture), format="gray" if picture.ndim == 2 else "rgb24"
    )
    return frame.reformat(
        format=stream.pix_fmt,
        interpolation=EXACT,
        src_color_range=ColorRange.JPEG,
        dst_color_range=stream.codec_context.color_range,
        dst_colorspace=Colorspace.ITU709 if str(stream.pix_fmt).startswith("yuv") else None,
    )
