"""Compute SMPTE timecodes, by which an editor lines a result up with its input."""

import re
from collections.abc import Sequence

from bgmodel.io.sources import RecordingFile, part_at


def timecode_at(parts: Sequence[RecordingFile], time: float) -> str | None:
    """Return a recording's timecode at this time in seconds, if its file has one."""
    part = part_at(parts, time)
    if not (part and part.timecode):
        return None
    return advanced(part.timecode, round((time - (part.began or 0)) * part.rate), part.rate)


def advanced(timecode: str, frames: int, rate: float) -> str | None:
    """Return the timecode so many frames later, or None if it is not one.

    A drop-frame timecode, which has a semicolon, skips the first labels of nine minutes in ten.
    """
    found = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;])(\d{1,3})", timecode, re.ASCII)
    if not (found and (second := round(rate))):
        return None
    hours, minutes, seconds, frame = map(int, found.group(1, 2, 3, 5))
    skipped = second // 15 if found[4] == ";" else 0
    minute, ten_minutes = 60 * second - skipped, 600 * second - 9 * skipped  # in frames

    tens, ones = divmod(60 * hours + minutes, 10)
    number = tens * ten_minutes + ones * minute + seconds * second + frame + frames
    tens, rest = divmod(number % (144 * ten_minutes), ten_minutes)
    ones = max(0, rest - skipped) // minute
    hours, minutes = divmod(10 * tens + ones, 60)
    seconds, frame = divmod(rest - ones * minute, second)
    return f"{hours:02}:{minutes:02}:{seconds:02}{found[4]}{frame:02}"
