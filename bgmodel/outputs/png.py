"""PNG's chunks, and masks as PNG files."""

import struct
import zlib

import numpy as np

from ..arrays import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33  # bytes: the signature and the IHDR chunk
TWO_BITS = np.array(  # eight pixels of one bit, widened to two bits each
    [sum(3 << 2 * bit for bit in range(8) if byte >> bit & 1) for byte in range(256)], ">u2"
)


def chunk(kind: bytes, content: bytes = b"") -> bytes:
    body = kind + content
    return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))


def with_chunks(png: bytes, chunks: bytes) -> bytes:
    return png[:HEADER_END] + chunks + png[HEADER_END:]


def encode_mask(mask: Array) -> bytes:
    """A grey PNG that is 255 where the (H, W) mask is not 0, in a third of the usual time.

    It has two bits a pixel, which readers widen to 0 and 255. With one, Pillow gives booleans.
    """
    height, width = mask.shape
    packed = TWO_BITS.take(np.packbits(mask, axis=1)).view(np.uint8)
    rows = np.zeros((height, 1 + (width + 3) // 4), np.uint8)  # each begins with its filter, none
    rows[:, 1:] = packed[:, : rows.shape[1] - 1]
    deflate = zlib.compressobj(level=1, strategy=zlib.Z_RLE)
    return (
        SIGNATURE
        + chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 2, 0, 0, 0, 0))
        + chunk(b"IDAT", deflate.compress(rows.data) + deflate.flush())
        + chunk(b"IEND")
    )
