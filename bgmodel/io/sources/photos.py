"""Decode a file that holds one picture. Each decoder is imported when a file needs it."""

import io
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Picture, cast
from bgmodel.core.errors import InputError, cause
from bgmodel.core.filetypes import UNSUPPORTED
from bgmodel.core.frames import (
    ORIENTATIONS,
    UPRIGHT,
    Appearance,
    ToneMapping,
    check_size,
    too_large,
)
from bgmodel.core.morphology import square

from .stack import Profiled

if TYPE_CHECKING:
    from PIL.Image import Exif, Image

ORIENTATION, DATE, EXIF_FOLDER, DATE_TAKEN = 274, 306, 34665, 36867  # EXIF's tags
GREY_MODES = ("1", "L", "LA")  # Pillow's
ONLY_FOR_PILLOW = ("GIF", "PCX", "PSD", "SGI", "TGA", "ICO", "DDS", "QOI")
_warning_filters = threading.Lock()  # they are global to the process
FILLER_VALUE = 128  # which libjpeg puts in the blocks that it has no data for


def is_torn(picture: Picture, data: bytes) -> bool:
    """Return whether a JPEG is damaged.

    libjpeg only warns, so a stricter decoder checks any suspect.
    """
    grey = cv2.inRange(picture[::2, ::2], (FILLER_VALUE,) * 4, (FILLER_VALUE,) * 4)
    if not cv2.erode(grey, square(4)).any():
        return False
    import av

    decoder = av.CodecContext.create("mjpeg", "r")
    decoder.options = {"err_detect": "explode"}
    try:
        decoder.decode(av.Packet(data))
    except av.FFmpegError as error:
        return isinstance(error, av.InvalidDataError)
    return False


def unsupported(path: object, what: str) -> InputError:
    return InputError(f"{path}: {what} is not supported; convert it to plain TIFF or PNG")


def read_photo(path: Path, kind: str | None) -> Profiled:
    """Return an upright picture in its own depth, and its colour profile.

    The picture is grey (H, W) or RGB (H, W, 3 or 4).
    """
    if kind in UNSUPPORTED:
        raise unsupported(path, str(kind))
    data = read_bytes(path)
    header = open_header(path, io.BytesIO(data) if data else None)
    return _pixels(path, kind, data, header), _profile(header)


def _pixels(path: Path, kind: str | None, data: bytes, header: "Image") -> Array:
    if header.format in ONLY_FOR_PILLOW:
        with decoding(path):
            return from_pillow(header)
    if kind == "AVIF":
        return _avif(path, data, header)
    if kind == "PNG" and data.rfind(b"IEND") not in range(len(data) - 7):
        raise InputError(f"{path}: damaged or cut off")  # before libpng complains on stderr
    flags = cv2.IMREAD_GRAYSCALE if header.mode in GREY_MODES else cv2.IMREAD_ANYCOLOR
    pixels = _decode(path, data, flags)
    if kind == "JPEG" and is_torn(pixels, data):
        raise InputError(f"{path}: damaged or cut off")
    return pixels


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {cause(error)}") from error


def open_header(path: Path, file: Path | io.BytesIO | None) -> "Image":
    """Open the picture, and check its size before any pixel is allocated."""
    from PIL import Image

    if file is None:
        raise InputError(f"{path}: empty file")
    try:
        with _quietly():
            header = Image.open(file)
    except Image.DecompressionBombError as error:
        raise too_large(path) from error
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a readable image") from error
    check_size(path, *header.size)
    return header


@contextmanager
def _quietly() -> Iterator[None]:
    with _warning_filters, warnings.catch_warnings(action="ignore"):
        yield


@contextmanager
def decoding(name: object) -> Iterator[None]:
    """Report any failure within the block as damage.

    Libraries fail in many ways on a damaged file.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name}: damaged or cut off ({cause(error)})") from error


def _decode(path: Path, data: bytes, flags: int) -> Array:
    """Decode from bytes: unlike `imread`, that refuses a half-written JPEG."""
    with suppress(cv2.error):
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | flags)
        if image is not None:
            return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2RGB, image)
    raise InputError(f"{path}: damaged or cut off")


def from_pillow(image: "Image") -> Array:
    """Return the current frame of Pillow's image as an upright array."""
    if not image.mode.startswith(("I", "F")):
        pixels = np.asarray(image.convert("L" if image.mode in GREY_MODES else "RGBA"))
    else:
        pixels = np.asarray(image)
    return _upright(pixels, image)


def _upright(pixels: Array, header: "Image") -> Array:
    return ORIENTATIONS.get(_exif(header).get(ORIENTATION, 1), UPRIGHT).upright(pixels)


def _avif(path: Path, data: bytes, header: "Image") -> Array:
    """Decode an AVIF picture.

    Pillow would drop its depth, and OpenCV lacks the format on Windows.
    """
    from imagecodecs import avif_decode

    with decoding(path):
        image: Array = avif_decode(data)
    if image.dtype == np.uint16:
        twelve_bits = data[data.find(b"av1C") + 6] & 0x20
        image = cast(image * (65535 / (4095 if twelve_bits else 1023)), np.uint16)
    if (at := data.find(b"colrnclx")) > 0 and not header.info.get("icc_profile"):
        image = in_srgb(image, *struct.unpack_from(">HH", data, at + 8))
    return _upright(image, header)


def in_srgb(image: Array, primaries: int, transfer: int) -> Array:
    """Convert a picture with these colour codes to sRGB."""
    tones = ToneMapping.of(primaries, transfer)
    return tones.to_srgb(image[..., :3]) if tones and image.ndim == 3 else image


def photo_appearance(path: Path) -> Appearance:
    with open_header(path, path) as header:
        return Appearance(_profile(header), date=date_in(_exif(header)))


def photo_orientation(path: Path) -> object:
    with open_header(path, path) as header:
        return _exif(header).get(ORIENTATION, 1)


def _profile(header: "Image") -> bytes | None:
    profile = header.info.get("icc_profile")
    return profile if isinstance(profile, bytes) and profile else None


def _exif(header: "Image") -> "Exif":
    return parse_exif(header.info.get("exif")) if header.format != "AVIF" else header.getexif()


def parse_exif(data: object) -> "Exif":
    """Parse EXIF data. Damaged data gives an empty result, and does not spoil the picture."""
    from PIL.Image import Exif

    exif = Exif()
    with suppress(Exception), _quietly():
        exif.load(data if isinstance(data, bytes) else b"")
        exif.get_ifd(EXIF_FOLDER), dict(exif)  # it is parsed when first asked for
        return exif
    return Exif()


def date_in(exif: "Exif") -> str | None:
    return valid_date(exif.get_ifd(EXIF_FOLDER).get(DATE_TAKEN)) or valid_date(exif.get(DATE))


def valid_date(text: object) -> str | None:
    """Return the EXIF date with which a text begins, or None if it begins with none."""
    found = re.match(r"[12]\d{3}:[01]\d:[0-3]\d \d\d:\d\d:\d\d", str(text), re.ASCII)
    return found[0] if found else None
