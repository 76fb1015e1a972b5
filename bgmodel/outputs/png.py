"""PNG's chunks, and the kinds of PNG file that OpenCV writes slowly or not at all."""

import struct
import zlib

import numpy as np

from ..core.arrays import Array

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33  # bytes: the signature and the IHDR chunk
GREY, GREY_WITH_ALPHA = 0, 4  # colour types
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
    width = mask.shape[1]
    packed = TWO_BITS.take(np.packbits(mask, axis=1)).view(np.uint8)
    return _unfiltered(packed[:, : (width + 3) // 4], width, 2, GREY, zlib.Z_RLE)


def encode_grey_with_alpha(image: Array) -> bytes:
    """For (H, W, 2) of 8 or 16 bits, which OpenCV does not write."""
    rows = image.astype(image.dtype.newbyteorder(">")).reshape(len(image), -1).view(np.uint8)
    bits = 8 * image.itemsize
    return _unfiltered(rows, image.shape[1], bits, GREY_WITH_ALPHA, zlib.Z_DEFAULT_STRATEGY)


def _unfiltered(rows: Array, width: int, bits: int, colour_type: int, strategy: int) -> bytes:
    lines = np.zeros((len(rows), 1 + rows.shape[1]), np.uint8)  # each begins with its filter, 0
    lines[:, 1:] = rows
    deflate = zlib.compressobj(level=1, strategy=strategy)
    return (
        SIGNATURE
        + chunk(b"IHDR", struct.pack(">IIBBBBB", width, len(rows), bits, colour_type, 0, 0, 0))
        + chunk(b"IDAT", deflate.compress(lines.data) + deflate.flush())
        + chunk(b"IEND")
    )
