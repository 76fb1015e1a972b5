"""Encode pictures as the bytes of PNG, JPEG and TIFF files."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, ByteMask, Mask, rescale, to_8bit
from bgmodel.core.errors import OutputError
from bgmodel.core.filetypes import STAMP, TIFF_SUFFIXES
from bgmodel.core.frames import PLAIN, Appearance

WRITABLE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
BEST_QUALITY = 100  # of a JPEG; 95 would add about one grey level of error
PNG_HEADER_BYTES = 33  # bytes: the signature and the IHDR chunk, whose 26th tells grey from colour
DPI = 72  # a JPEG's resolution, where it only carries the pixels' shape


def encode_for(
    path: Path, image: Array, appearance: Appearance = PLAIN, coverage: Mask | None = None
) -> bytes:
    """Encode a picture in the format that `path` names.

    A depth that it lacks is scaled, with a warning.

    PNG and TIFF are transparent where the (H, W) `coverage` is False.
    """
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        return _encode_tiff(_with_alpha(image, coverage), appearance)
    if image.dtype.kind == "f" and np.isnan(image).any():
        monitor.warn(f"{path}: missing values are black; write a .tif file to keep them as NaN")
        image = np.nan_to_num(image, nan=min(0.0, np.nanmin(image)))
    if suffix == ".png":
        stored = _fit_png(image)
    else:
        stored = rescale(image, np.uint8) if appearance.full_scale else to_8bit(image)
    if stored.dtype != image.dtype:
        monitor.warn(
            f"{path}: {image.dtype} values were scaled to {8 * stored.itemsize} bits; "
            "write a .tif file to keep them"
        )
    if suffix == ".png":
        return tag_png(encode_png(_with_alpha(stored, coverage)), appearance, stamp=True)
    return encode_jpeg(stored, **_jpeg_tags(appearance, colour=image.ndim == 3))


def _with_alpha(image: Array, coverage: Mask | None) -> Array:
    """Add an alpha channel that is transparent where `coverage` is False, if it is anywhere."""
    if coverage is None or coverage.all():
        return image
    opaque = np.iinfo(image.dtype).max if image.dtype.kind in "iu" else 1
    return np.dstack([image, coverage * image.dtype.type(opaque)])


def _fit_png(image: Array) -> Array:
    """Return the picture in a depth that PNG has."""
    if image.dtype in (np.uint8, np.uint16):
        return image
    return rescale(image - min(0.0, float(image.min())), np.uint16)


def encode_png(image: Array) -> bytes:
    image = _fit_png(image)
    if image.shape[2:] == (2,):  # grey with alpha, which OpenCV does not write
        from imagecodecs import png_encode

        return bytes(png_encode(image))
    if image.ndim == 3:
        image = cv2.cvtColor(
            image, cv2.COLOR_RGB2BGR if image.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        )
    encoded, data = cv2.imencode(".png", image)
    if not encoded:
        raise OutputError(f"a picture of shape {image.shape} does not fit in a PNG file")
    return data.tobytes()


def encode_mask(mask: ByteMask) -> bytes:
    """Encode an (H, W) uint8 mask as a PNG file. Its long runs need no filter."""
    from imagecodecs import PNG, png_encode

    return bytes(png_encode(mask, level=2, strategy=PNG.STRATEGY.RLE, filter=PNG.FILTER.NONE))


def tag_png(png: bytes, appearance: Appearance = PLAIN, *, stamp: bool = False) -> bytes:
    """Add our stamp and the input's appearance. No encoder of 16-bit colour takes such chunks."""
    chunks = {b"tEXt": b"Software\0" + STAMP.encode()} if stamp else {}
    if profile := _fitting_profile(appearance, colour=bool(png[25] & 2)):
        chunks[b"iCCP"] = b"profile\0\0" + zlib.compress(profile)
    if (aspect := appearance.pixel_aspect) != 1:
        chunks[b"pHYs"] = struct.pack(">IIB", aspect.denominator, aspect.numerator, 0)
    if appearance.date:
        chunks[b"eXIf"] = _exif(appearance.date, stamp=False).removeprefix(b"Exif\0\0")
    added = b"".join(
        len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4)
        for kind, content in chunks.items()
    )
    return png[:PNG_HEADER_BYTES] + added + png[PNG_HEADER_BYTES:]


def encode_jpeg(image: Array, quality: int = BEST_QUALITY, **tags: Any) -> bytes:
    """Encode a picture without chroma subsampling. The `tags` are options of Pillow's."""
    from PIL import Image

    buffer = io.BytesIO()
    try:
        Image.fromarray(to_8bit(image)).save(buffer, "JPEG", quality=quality, subsampling=0, **tags)
    except (OSError, ValueError) as error:
        raise OutputError(
            f"a picture of shape {image.shape} does not fit in a JPEG file"
        ) from error
    return buffer.getvalue()


def _jpeg_tags(appearance: Appearance, *, colour: bool) -> dict[str, Any]:
    aspect = appearance.pixel_aspect
    scale = max(1, DPI // max(aspect.as_integer_ratio()))
    return {
        # This holds the stamp, and comes before a long profile.
        "exif": _exif(appearance.date, stamp=True),
        "icc_profile": _fitting_profile(appearance, colour=colour),
        "dpi": (0, 0) if aspect == 1 else (scale * aspect.denominator, scale * aspect.numerator),
    }


def _exif(date: str | None, *, stamp: bool) -> bytes:
    from PIL import ExifTags, Image

    exif = Image.Exif()
    if stamp:
        exif[ExifTags.Base.Software] = STAMP
    if date:
        exif[ExifTags.Base.DateTime] = date
        exif[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: date}
    return exif.tobytes()


def _fitting_profile(appearance: Appearance, *, colour: bool) -> bytes | None:
    """Return the profile, unless it is for grey and the picture in colour, or the reverse."""
    profile = appearance.profile
    return profile if profile and profile[16:20] == (b"RGB " if colour else b"GRAY") else None


def _encode_tiff(image: Array, appearance: Appearance) -> bytes:
    import tifffile

    buffer, aspect = io.BytesIO(), appearance.pixel_aspect
    channels = np.atleast_3d(image).shape[2]
    tifffile.imwrite(
        buffer,
        image,
        photometric="rgb" if channels >= 3 else "minisblack",
        extrasamples=["unassalpha"] if channels in (2, 4) else None,
        software=STAMP,
        metadata=None,
        iccprofile=_fitting_profile(appearance, colour=channels >= 3),
        datetime=appearance.date,
        resolution=None if aspect == 1 else (aspect.denominator, aspect.numerator),
        resolutionunit=None if aspect == 1 else "NONE",
    )
    return buffer.getvalue()
