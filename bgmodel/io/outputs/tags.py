"""Metadata in PNG and JPEG files: bgmodel's stamp, and the input's appearance."""

import struct
import zlib

from bgmodel.core.frames import PLAIN, Appearance
from bgmodel.core.stamp import STAMP

from .png import HEADER_END, chunk, with_chunks

JPEG_SEGMENT = 65000  # bytes of a profile that fit in one
JFIF_DENSITY = slice(13, 18)  # its unit, and two numbers
PNG_COLOUR_TYPE = HEADER_END - 8  # the byte whose second bit is set for colour


def fitting_profile(appearance: Appearance, *, colour: bool) -> bytes | None:
    """The profile, unless it is for grey and the picture in colour, or the reverse."""
    profile = appearance.profile
    return profile if profile and profile[16:20] == (b"RGB " if colour else b"GRAY") else None


def tag_png(png: bytes, appearance: Appearance = PLAIN, *, stamp: bool = False) -> bytes:
    chunks = [chunk(b"tEXt", b"Software\0" + STAMP.encode())] * stamp
    if profile := fitting_profile(appearance, colour=bool(png[PNG_COLOUR_TYPE] & 2)):
        chunks.append(chunk(b"iCCP", b"profile\0\0" + zlib.compress(profile)))
    if appearance.pixel_aspect != 1:
        chunks.append(chunk(b"pHYs", struct.pack(">IIB", *_densities(appearance), 0)))
    if appearance.date:
        chunks.append(chunk(b"eXIf", _exif(appearance.date).removeprefix(b"Exif\0\0")))
    return with_chunks(png, b"".join(chunks)) if chunks else png


def tag_jpeg(jpeg: bytes, appearance: Appearance, *, colour: bool) -> bytes:
    """Stamp and tag the file after its first segment, which has to stay the JFIF header."""
    end = 4 + int.from_bytes(jpeg[4:6])
    header, segments = bytearray(jpeg[:end]), [_segment(0xFE, STAMP.encode())]
    if appearance.pixel_aspect != 1:
        header[JFIF_DENSITY] = struct.pack(">BHH", 0, *_densities(appearance))
    if appearance.date:
        segments.append(_segment(0xE1, _exif(appearance.date)))
    if profile := fitting_profile(appearance, colour=colour):
        parts = [profile[at : at + JPEG_SEGMENT] for at in range(0, len(profile), JPEG_SEGMENT)]
        segments += [
            _segment(0xE2, b"ICC_PROFILE\0" + bytes([number, len(parts)]) + part)
            for number, part in enumerate(parts, start=1)
        ]
    return b"".join([header, *segments, jpeg[end:]])


def _segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def _densities(appearance: Appearance) -> tuple[int, int]:
    """Pixels to a unit of length, across and down, as both formats define it. FFmpeg swaps them."""
    return appearance.pixel_aspect.denominator, appearance.pixel_aspect.numerator


def _exif(date: str) -> bytes:
    from PIL import ExifTags, Image

    exif = Image.Exif()
    exif[ExifTags.Base.DateTime] = date
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: date}
    return exif.tobytes()
