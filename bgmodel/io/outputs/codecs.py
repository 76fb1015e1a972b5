"""Choose the codec and the clock for each kind of video file."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bgmodel.core.arrays import Array

MPEG_CLOCK = 90_000  # ticks a second
MATROSKA_CLOCK = 1000
PRORES = {"vendor": "apl0", "flags": "+qscale", "global_quality": "472"}  # q = 4
VP9 = {"deadline": "realtime", "cpu-used": "6", "row-mt": "1", "lag-in-frames": "0", "b": "0"}
HEVC = {"preset": "superfast", "crf": "18", "x265-params": "log-level=none:bframes=0"}


@dataclass(frozen=True)
class Coding:
    """A coding names an encoder, its pixel format and its options."""

    codec: str
    pixels: str
    options: dict[str, str] = field(default_factory=dict)
    full_range: bool | None = True  # None: as the input has it
    needs_even_size: bool = False
    tag: str | None = None  # where FFmpeg's default is one that common players refuse


def coding_for(suffix: str, first: Array, *, exact: bool, square: bool, hevc: bool) -> Coding:
    """Choose the coding for pictures like `first`, which has 8 or 16 bits.

    With `exact` it is lossless. `square` describes the pixels, and `hevc` asks for that codec in
    the place of H.264.
    """
    has_alpha, is_deep = first.shape[2:] == (4,), first.dtype == np.uint16
    full_range = exact or None
    if suffix in (".mkv", ".avi"):
        return _lossless(suffix, is_grey=first.ndim == 2, is_deep=is_deep, square=square)
    if suffix == ".webm":  # PyAV's VP9 encoder has 8 bits only
        options = VP9 | ({"lossless": "1"} if exact else {"crf": "15"})
        return Coding("libvpx-vp9", "yuva420p" if has_alpha else "yuv420p", options, full_range)
    if has_alpha:
        return Coding("prores_ks", "yuva444p10le", PRORES | {"profile": "4444"}, False)
    if is_deep and suffix == ".mov":
        return Coding("prores_ks", "yuv422p10le", PRORES | {"profile": "hq"}, False, True)
    # 4:2:0, which all players show, needs an even size. A mask has to keep its own.
    is_odd = first.shape[0] % 2 or first.shape[1] % 2
    pixels = "yuv444p" if exact and is_odd else "yuv420p10le" if is_deep else "yuv420p"
    if hevc:
        return Coding("libx265", pixels, HEVC, full_range, True, "hvc1")
    options = {"preset": "veryfast", "crf": "0" if exact else "18"}
    return Coding("libx264", pixels, options, full_range, not exact)


def _lossless(suffix: str, *, is_grey: bool, is_deep: bool, square: bool) -> Coding:
    """Choose a lossless coding for an MKV or AVI file."""
    if square and is_deep:
        return Coding("ffv1", "gray16le" if is_grey else "gbrp16le")
    if square:
        return Coding("ffv1", "gray" if is_grey else "bgr0")
    # PyAV can tag the pixels' shape only within the codec, and FFV1 does not pass it on.
    if suffix == ".avi":
        return Coding("png", "rgb48be" if is_deep else "rgb24")
    if is_deep:
        return Coding("libx264", "yuv444p10le", {"preset": "veryfast", "qp": "0"})
    return Coding("libx264rgb", "rgb24", {"preset": "veryfast", "crf": "0"})


def fastest_rate(suffix: str) -> int:
    """Return the most frames a second that this kind of file can tell apart."""
    return MPEG_CLOCK if suffix.lower() in (".mp4", ".mov") else MATROSKA_CLOCK


def tick_for(suffix: str, rate: Fraction) -> Fraction:
    """Return the unit of the timestamps, in seconds.

    In MP4 and MOV a frame lasts a whole number of ticks, or editors would take the rate for a
    variable one. AVI has no timestamps: it has a slot for each tick, and leaves some empty.
    """
    clock = fastest_rate(suffix)
    if suffix == ".avi":
        return 1 / rate
    if clock == MPEG_CLOCK and rate.numerator < 2 * clock:
        clock = rate.numerator * math.ceil(clock / rate.numerator)
    return Fraction(1, clock)
