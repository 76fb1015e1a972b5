"""Convert pictures between ICC profiles."""

import io
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from bgmodel.core.arrays import Array, cast, rescale

if TYPE_CHECKING:
    from PIL.ImageCms import ImageCmsTransform


def to_profile(image: Array, source: bytes | None, target: bytes | None) -> Array:
    """Return an RGB picture's colours in another profile, where None is sRGB.

    Grey pictures, and those whose profile cannot be applied, stay as they are, as in a viewer.
    """
    transform = None if source == target or image.ndim == 2 else _transform(source, target)
    if transform is None or image.dtype not in (np.uint8, np.uint16):
        return image
    from PIL import Image

    coarse = rescale(image, np.uint8)
    converted = np.array(transform.apply(Image.fromarray(coarse)))
    if image.dtype == np.uint8:
        return converted
    # Pillow converts 8 bits only, so a deeper picture is moved by as much as those moved.
    return cast(image + 257 * (converted.astype(np.int32) - coarse), np.uint16)


@lru_cache(maxsize=8)
def _transform(source: bytes | None, target: bytes | None) -> "ImageCmsTransform | None":
    from PIL import ImageCms

    try:
        first, second = (
            ImageCms.ImageCmsProfile(io.BytesIO(each) if each else ImageCms.createProfile("sRGB"))
            for each in (source, target)
        )
        # Without its cache, a transform may be used on several threads.
        return ImageCms.buildTransform(first, second, "RGB", "RGB", flags=ImageCms.Flags.NOCACHE)
    except (ImageCms.PyCMSError, OSError):
        return None
