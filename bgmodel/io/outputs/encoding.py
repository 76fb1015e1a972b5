"""Pictures as the bytes of PNG, JPEG and TIFF files."""

import io
from pathlib import Path

import cv2
import numpy as np

from bgmodel.core.arrays import Array, rescale, to_8bit
from bgmodel.core.errors import OutputError
from bgmodel.core.filetypes import TIFF_SUFFIXES
from bgmodel.core.frames import PLAIN, Appearance
from bgmodel.core.monitor import Monitor
from bgmodel.core.stamp import STAMP

from .png import encode_grey_with_alpha
from .tags import fitting_profile, tag_jpeg, tag_png

WRITABLE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
BEST_JPEG = (  # quality 95 alone would add about one grey level of error
    *(cv2.IMWRITE_JPEG_QUALITY, 100),
    *(cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444),
)


def encode_for(
    path: Path,
    image: Array,
    monitor: Monitor,
    appearance: Appearance = PLAIN,
    coverage: Array | None = None,
) -> bytes:
    """The stamped file that `path` calls for. A depth that it lacks is scaled, with a warning.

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
    return tag_jpeg(encode_jpeg(stored), appearance, colour=image.ndim == 3)


def _with_alpha(image: Array, coverage: Array | None) -> Array:
    if coverage is None or coverage.all():
        return image
    opaque = np.iinfo(image.dtype).max if image.dtype.kind in "iu" else 1
    return np.dstack([image, coverage * image.dtype.type(opaque)])


def _fit_png(image: Array) -> Array:
    """The picture in a depth that PNG has."""
    if image.dtype in (np.uint8, np.uint16):
        return image
    return rescale(image - min(0.0, float(image.min())), np.uint16)


def encode_png(image: Array) -> bytes:
    if image.shape[2:] == (2,):
        return encode_grey_with_alpha(_fit_png(image))
    return _encode(".png", _fit_png(image))


def encode_jpeg(image: Array, options: tuple[int, ...] = BEST_JPEG) -> bytes:
    return _encode(".jpg", to_8bit(image), options)


def _encode(suffix: str, image: Array, options: tuple[int, ...] = ()) -> bytes:
    if image.ndim == 3:
        image = cv2.cvtColor(
            image, cv2.COLOR_RGB2BGR if image.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        )
    encoded, data = cv2.imencode(suffix, image, options)
    if not encoded:
        raise OutputError(f"a picture of shape {image.shape} does not fit in a {suffix} file")
    return data.tobytes()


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
        iccprofile=fitting_profile(appearance, colour=channels >= 3),
        datetime=appearance.date,
        resolution=None if aspect == 1 else (aspect.denominator, aspect.numerator),
        resolutionunit=None if aspect == 1 else "NONE",
    )
    return buffer.getvalue()
