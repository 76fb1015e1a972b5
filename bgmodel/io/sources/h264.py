"""The one thing about an H.264 packet that FFmpeg does not tell without decoding it."""

import re
from collections.abc import Iterator

SLICES = (1, 5)  # types of NAL unit


def is_predicted(packet: bytes, extradata: bytes | None) -> bool:
    """Whether the first slice refers to other frames, as a "key frame" of intra refresh does."""
    for start in _units(packet, extradata or b""):
        head = packet[start : start + 2]
        if len(head) == 2 and head[0] & 0x1F in SLICES:
            # After a bit for macroblock 0 comes the slice's type, where intra is 2 or 7.
            return not f"{head[1]:08b}".startswith(("1011", "10001000"))
    return False


def _units(packet: bytes, extradata: bytes) -> Iterator[int]:
    """Where each NAL unit begins: after its length in MP4 and MKV, else after a start code."""
    if len(extradata) > 4 and extradata[0] == 1:
        width, start = (extradata[4] & 3) + 1, 0
        while start < len(packet):
            yield start + width
            start += width + int.from_bytes(packet[start : start + width])
    else:
        yield from (code.end() for code in re.finditer(b"\0\0\1", packet))
