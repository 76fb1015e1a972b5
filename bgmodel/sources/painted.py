"""A mask that someone has painted, read as it looked in their editor."""

import os
from pathlib import Path

import numpy as np

from ..core.arrays import Array, Mask, to_grey, white
from ..core.errors import InputError
from ..core.filetypes import format_of, head_of
from ..frames import white_of
from .opening import PathLike, open_picture
from .photos import decoding, from_pillow, open_header

BLACK = 0.1  # share of white, up to which paint is black


def open_mask(picture: PathLike | Array, role: str, *, black_paint_excludes: bool = False) -> Mask:
    """Where it is white. On a layer that is partly transparent, where it is painted.

    A layer with both black and brighter paint marks the brighter. With `black_paint_excludes`, a
    layer with black paint marks all but that.
    """
    pixels, painted = open_picture(picture, role), _opaque(picture)
    if painted is None or painted.all() or painted.shape != pixels.shape[:2]:
        return white_of(pixels)
    black = painted & (to_grey(pixels) <= BLACK * white(pixels))
    if black_paint_excludes:
        return ~black if black.any() else painted
    return painted & ~black if (painted & ~black).any() else painted


def _opaque(picture: PathLike | Array) -> Mask | None:
    if isinstance(picture, str | os.PathLike):
        picture = _with_alpha(Path(picture))
    pixels = np.asarray(picture)
    if pixels.ndim != 3 or pixels.shape[2] not in (2, 4):
        return None
    return white_of(pixels[..., -1])


def _with_alpha(path: Path) -> Array | None:
    if format_of(path, head_of(path)) in ("HEIC", "RAW"):
        return None
    try:
        with open_header(path, path) as image, decoding(path):
            return from_pillow(image.convert("RGBA")) if image.has_transparency_data else None
    except InputError:  # a kind of TIFF that Pillow does not know
        return None
