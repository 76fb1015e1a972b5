"""A mark in the header of the pictures we write, so that none is taken for a frame later."""

import struct
import zlib
from pathlib import Path

STAMP = "made by bgmodel"
HEADER_BYTES = 512  # each of our writers puts the mark within this


def is_stamped(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return STAMP.encode() in file.read(HEADER_BYTES)
    except OSError:
        return False


def stamp_png(data: bytes) -> bytes:
    """Insert a text chunk after the signature and the image header."""
    chunk = b"tEXtSoftware\0" + STAMP.encode()
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return data[:33] + framed + data[33:]


def stamp_jpeg(data: bytes) -> bytes:
    """Insert a comment after the first segment, which has to stay the JFIF header."""
    end = 4 + int.from_bytes(data[4:6])
    comment = b"\xff\xfe" + struct.pack(">H", len(STAMP) + 2) + STAMP.encode()
    return data[:end] + comment + data[end:]
