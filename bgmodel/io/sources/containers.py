"""Open a video with PyAV, and read what its header says."""

import io
import re
from contextlib import suppress
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from bgmodel.core.errors import InputError
from bgmodel.core.frames import MAX_PIXELS, check_size

NOT_FOOTAGE = {"hls", "dash", "concat", "sdp", "imf", "tty", "bin"}  # playlists, and text as art
DEFAULT_RATE = 25  # frames a second, where a stream states none


def open_container(source: Path | io.RawIOBase, name: str) -> InputContainer:
    """Open a file or a pipe, and nothing else that its name or its content may ask for.

    The prefix keeps a name such as cam:1.mp4 from being read as an address, and the whitelist
    keeps the content, a playlist for example, from opening one.
    """
    is_file = isinstance(source, Path)
    container = av.open(
        f"file:{source}" if is_file else source,
        "r",
        options={
            "protocol_whitelist": "file" if is_file else "none",
            "max_pixels": str(MAX_PIXELS),
            "correct_ts_overflow": "0",  # which would add 26 hours where a clock is set back
        },
        metadata_errors="replace",
    )
    if container.format.name in NOT_FOOTAGE:
        container.close()
        raise InputError(f"{name}: a playlist or a text file, not a video")
    return container


def main_stream(container: InputContainer, name: str) -> av.VideoStream:
    """Return the video stream that holds the footage, and not cover art or a still."""
    cover_art = av.stream.Disposition.attached_pic
    streams = [s for s in container.streams.video if not s.disposition & cover_art]
    if not streams:
        raise InputError(f"{name}: has no video stream")
    best = container.streams.best("video")
    stream = next((s for s in streams if s is best), streams[0])
    if container.format.name.startswith("mov,"):  # an animated AVIF also has a still, as its cover
        stream = stream if stream.frames != 1 else max(streams, key=lambda each: each.frames)
    if stream.codec_context is None:
        raise InputError(f"{name}: its video codec is not supported")
    check_size(name, stream.width, stream.height)
    stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
    return stream


def has_flag(container: InputContainer, flag: av.format.Flags) -> bool:
    return flag in av.format.Flags(container.format.flags)


def frame_rate(container: InputContainer, stream: av.VideoStream) -> float:
    """Return the frames a second.

    The stated average is wrong for raw streams and for some AVI files.
    """
    rates: list[Fraction | None] = [stream.average_rate, stream.guessed_rate]
    if has_flag(container, av.format.Flags.no_timestamps):
        rates = [stream.codec_context.framerate, *reversed(rates)]
    elif container.format.name == "avi" and stream.time_base and len(stream.index_entries) > 1:
        index = stream.index_entries
        if ticks := index[len(index) - 1].timestamp - index[0].timestamp:
            rates = [(len(index) - 1) / (ticks * stream.time_base)]
    return float(next(filter(None, rates), DEFAULT_RATE))


def stated_duration(container: InputContainer, stream: av.VideoStream) -> float | None:
    """Return the video stream's length in seconds.

    The container's may be a longer sound track's.
    """
    if container.format.name == "avi" and stream.frames and stream.time_base:
        return float(stream.frames * stream.time_base)  # its duration shrinks with a cut file
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
        return int(tag[1]) * 3600 + int(tag[2]) * 60 + float(tag[3]) - start
    if container.duration and len(container.streams) == 1:
        return container.duration / av.time_base - start
    return None


def recording_date(container: InputContainer) -> datetime | None:
    """Return when the recording began. A camera whose clock was never set writes 1970 or before."""
    with suppress(ValueError, OverflowError):
        date = datetime.fromisoformat(container.metadata.get("creation_time", ""))
        return date.replace(tzinfo=date.tzinfo or UTC) if date.year > 1970 else None
    return None


def first_timecode(container: InputContainer) -> str | None:
    """Return the first frame's timecode, which may be in the video, another track, or the file."""
    tags = (*(stream.metadata for stream in container.streams), container.metadata)
    return next((v for each in tags for k, v in each.items() if k.lower() == "timecode"), None)


def is_indexed(container: InputContainer) -> bool:
    """Return whether the format has an index to seek by, and true timestamps."""
    return container.format.name.startswith(("mov,", "matroska,"))


def is_headerless(container: InputContainer) -> bool:
    """Return whether a file may begin and end anywhere.

    Its duration is then only FFmpeg's guess.
    """
    return any(
        has_flag(container, av.format.Flags[flag]) for flag in ("no_timestamps", "ts_discont")
    )
