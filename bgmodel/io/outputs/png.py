"""PNG's chunks, and the kinds of PNG file that OpenCV writes slowly or not at all."""

import struct
import zlib

import numpy as np

from bgmodel.core.arrays import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33  # bytes: the signature and the IHDR chunk
GREY, GREY_WITH_ALPHA = 0, 4  # colour types


def chunk(kind: bytes, content: bytes = b"") -> bytes:
    body = kind + content
    return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))


def with_chunks(png: bytes, chunks: bytes) -> bytes:
    return png[:HEADER_END] + chunks + png[HEADER_END:]


def encode_mask(mask: Array) -> bytes:
    """An 8-bit grey PNG of an (H, W) uint8 mask. Its long runs need no filter."""
    return _unfiltered(mask, mask.shape[1], 8, GREY)


def encode_grey_with_alpha(image: Array) -> bytes:
    """For (H, W, 2) of 8 or 16 bits, which OpenCV does not write."""
    rows = image.astype(image.dtype.newbyteorder(">")).reshape(len(image), -1).view(np.uint8)
    bits = 8 * image.itemsize
    return _unfiltered(rows, image.shape[1], bits, GREY_WITH_ALPHA)


def _unfiltered(rows: Array, width: int, bits: int, colour_type: int) -> bytes:
    from imagecodecs import zlibng_encode  # on a mask, seven times as fast as zlib

    lines = np.zeros((len(rows), 1 + rows.shape[1]), np.uint8)  # each begins with its filter, 0
    lines[:, 1:] = rows
    return (
        SIGNATURE
        + chunk(b"IHDR", struct.pack(">IIBBBBB", width, len(rows), bits, colour_type, 0, 0, 0))
        + chunk(b"IDAT", bytes(zlibng_encode(lines.tobytes(), level=2)))
        + chunk(b"IEND")
    )
