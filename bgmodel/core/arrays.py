"""The types of arrays, and conversions between depths."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
"""Of any type, as a picture in the input's own depth is."""
Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]

# What crosses from one folder to another. N counts frames, and C the channels: 1 or 3.
Picture: TypeAlias = Array
"""(H, W) grey or (H, W, 3) RGB, in the input's own type and values."""
Mask: TypeAlias = NDArray[np.bool_]
"""True where something holds; (H, W) unless it says otherwise."""
ByteMask: TypeAlias = NDArray[np.uint8]
"""A mask as OpenCV takes it, which is 0 outside."""
Thumbnail: TypeAlias = Array
"""(C, rows, columns), or (N, C, rows, columns): a picture averaged into cells, 64 across."""
CellMap: TypeAlias = Array
"""(rows, columns), or (N, rows, columns): one number for each cell of a thumbnail."""
Points: TypeAlias = Floats
"""(n, 2) float: x and y in pixels, where the centre of the top left pixel is 0, 0."""
Homography: TypeAlias = Floats
"""(3, 3) float64, or a stack of those: a map from one picture's points to another's."""
Window: TypeAlias = tuple[slice, slice]
"""The rows and the columns of a part of a picture."""
Size: TypeAlias = tuple[int, int]
"""Width and height, in pixels."""


def cast(values: Array, dtype: DTypeLike) -> Array:
    """The same values in another type, rounded and saturated if that holds integers."""
    target: np.dtype[Any] = np.dtype(dtype)
    if target.kind in "iub" and values.dtype != target:
        low, high = (0, 1) if target.kind == "b" else (np.iinfo(target).min, np.iinfo(target).max)
        values = np.clip(np.rint(values.astype(np.float64)), low, high)
    return values.astype(target, copy=False)


def white(image: Array) -> float:
    """The value that stands for white in `image`.

    That is the largest value of an 8- or 16-bit type. Other types declare no scale, so it is
    the first of 1, 255 and 65535 that holds the picture.
    """
    if image.dtype in (np.uint8, np.uint16):
        return float(np.iinfo(image.dtype).max)
    peak = float(image.max())
    return next((limit for limit in (1.0, 255.0, 65535.0) if peak <= limit), peak)


def sensor_white(peak: float) -> int:
    """White for 16-bit data up to `peak`: the first of 8, 10, 12, 14 and 16 bits that holds it."""
    bits = max(8, int(peak).bit_length())
    return (1 << (bits + bits % 2)) - 1


def value_range(image: Array) -> float:
    """The largest difference that two pictures on the scale of `image` can have."""
    return white(image) - min(0.0, float(image.min()))


def rescale(image: Array, dtype: DTypeLike) -> Array:
    """The same picture at another depth: white stays white, which is 1 in floating point."""
    target = np.dtype(dtype)
    if image.dtype == target:
        return image
    return cast(image * np.float64(white(np.ones(1, target)) / white(image)), target)


def to_8bit(image: Array) -> Array:
    """The picture for display. Sensor data that leaves the top bits unused is not left dark."""
    if image.dtype == np.uint16:
        return cast(image * (255 / sensor_white(image.max())), np.uint8)
    if image.min() < 0:
        return cast((image - float(image.min())) * (255 / (float(np.ptp(image)) or 1)), np.uint8)
    return rescale(image, np.uint8)


def to_rgb(image: Array) -> Array:
    """Three channels; grey is repeated."""
    return np.dstack([image] * 3) if image.ndim == 2 else image


def to_grey(image: Array) -> Array:
    """BT.601 luma in floating point, not rounded."""
    if image.ndim == 2:
        return image.astype(np.float64)
    return 0.299 * image[..., 0] + 0.587 * image[..., 1] + 0.114 * image[..., 2]


def conform(image: Array, ndim: int, dtype: DTypeLike) -> Array:
    """The picture in the given depth, grey if `ndim` is 2 and RGB if it is 3."""
    if image.ndim != ndim:
        image = to_rgb(image) if ndim == 3 else cast(to_grey(image), image.dtype)
    return rescale(image, dtype)
