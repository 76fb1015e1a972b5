"""Convert a TIFF page to a grey or RGB picture."""

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from bgmodel.core.arrays import Array, cast, white
from bgmodel.core.frames import ORIENTATIONS, UPRIGHT, check_size

from .photos import unsupported

GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
OTHER_COLOURS = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB, PHOTOMETRIC.LOGLUV)
JPEG = (tifffile.COMPRESSION.OJPEG, tifffile.COMPRESSION.JPEG)  # whose decoder gives RGB
YCBCR_TO_RGB = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])


def check_page(page: tifffile.TiffPage, name: object) -> None:
    """Refuse what is too large or cannot be decoded, before any pixel is allocated."""
    check_size(name, page.imagewidth * -(-page.samplesperpixel // 4), page.imagelength)
    check_size(name, page.tilewidth, page.tilelength)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unsupported(name, f"its compression ({_named(page.compression)})")
    if page.photometric in OTHER_COLOURS:
        raise unsupported(name, f"its colour space ({_named(page.photometric)})")
    if page.imagedepth > 1:
        raise unsupported(name, "a volume within one page")


def _named(value: object) -> object:
    return getattr(value, "name", value)


def has_channels(page: tifffile.TiffPage) -> bool:
    """Return whether a pixel's samples are channels, and not a colour or a grey with its alpha."""
    alpha = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
    samples = page.samplesperpixel - sum(each in alpha for each in page.extrasamples[:1])
    return page.photometric in GREY and samples > 1 and page.samplesperpixel != 3


def to_picture(page: tifffile.TiffPage, image: Array, sample: int | None) -> Array:
    """Return the upright picture for the values of such a page, or for one of its samples."""
    if page.axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    image = _in_colour(page, image) if sample is None else image[..., sample]
    return ORIENTATIONS.get(page.tags.valueof("Orientation"), UPRIGHT).upright(image)


def _in_colour(page: tifffile.TiffPage, image: Array) -> Array:
    """Convert a page's values from its own colour space to grey or RGB."""
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap.T / (257 if page.colormap.max() > 255 else 1)
        return cast(colours, np.uint8)[np.atleast_3d(image)[..., 0].astype(np.intp)]
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
    if bits < 8:
        image = cast(image * (255 / (2**bits - 1)), np.uint8)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        top = 2 ** max(8, bits) - 1 if image.dtype.kind == "u" else white(np.nan_to_num(image))
        return cast(top - image.astype(np.float64), image.dtype)
    if page.photometric == PHOTOMETRIC.SEPARATED:
        paper = 1 - image / white(image)
        return cast(paper[..., :3] * paper[..., 3:4] * white(image), image.dtype)
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in JPEG:
        return cast((image - np.array([0, 1, 1]) * 2 ** (bits - 1)) @ YCBCR_TO_RGB.T, image.dtype)
    return image
