"""Name the types of arrays, and convert pictures between depths.

A picture's depth is the type of its values, such as uint8. A cell is a square of pixels that is
averaged into one value.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
"""An array may have any type, as a picture in the input's own depth does."""
Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]

# What crosses from one folder to another. N counts frames, and C the channels: 1 or 3.
Picture: TypeAlias = Array
"""A picture is (H, W) grey or (H, W, 3) RGB, in the input's own type and values."""
Mask: TypeAlias = NDArray[np.bool_]
"""A mask is True where something holds. It is (H, W) unless a docstring says otherwise."""
ByteMask: TypeAlias = NDArray[np.uint8]
"""OpenCV takes a mask as bytes, which are 0 outside it."""
Thumbnail: TypeAlias = Array
"""A thumbnail is a picture averaged into 64 cells across: ([N,] C, rows, columns)."""
CellMap: TypeAlias = Array
"""A cell map has one number for each cell of a thumbnail: ([N,] rows, columns)."""
Points: TypeAlias = Floats
"""Points are (n, 2) x and y in pixels. The centre of the top left pixel is at 0, 0."""
Homography: TypeAlias = Floats
"""A homography maps one picture's points to another's: (3, 3) float64, or a stack of those."""
Window: TypeAlias = tuple[slice, slice]
"""A window is the rows and the columns of a part of a picture, ready for indexing."""
Size: TypeAlias = tuple[int, int]
"""A size is a width and a height, in pixels."""


def cast(values: Array, dtype: DTypeLike) -> Array:
    """Return the same values in another type, rounded and saturated if that holds integers."""
    target: np.dtype[Any] = np.dtype(dtype)
    if target.kind in "iub" and values.dtype != target:
        low, high = (0, 1) if target.kind == "b" else (np.iinfo(target).min, np.iinfo(target).max)
        values = np.clip(np.rint(values.astype(np.float64)), low, high)
    return values.astype(target, copy=False)


def white(image: Array) -> float:
    """Return the value that stands for white in `image`.

    That is the largest value of an 8- or 16-bit type. Other types declare no scale, so it is
    the first of 1, 255 and 65535 that holds the picture.
    """
    if image.dtype in (np.uint8, np.uint16):
        return float(np.iinfo(image.dtype).max)
    peak = float(image.max())
    return next((limit for limit in (1.0, 255.0, 65535.0) if peak <= limit), peak)


def sensor_white(peak: float) -> int:
    """Return the white of 16-bit data.

    That is the top of the first of 8, 10, 12, 14 and 16 bits that holds `peak`.
    """
    bits = max(8, int(peak).bit_length())
    return (1 << (bits + bits % 2)) - 1


def value_range(image: Array) -> float:
    """Return the largest difference that two pictures on the scale of `image` can have."""
    return white(image) - min(0.0, float(image.min()))


def rescale(image: Array, dtype: DTypeLike) -> Array:
    """Return the same picture at another depth: white stays white, which is 1 in floating point."""
    target = np.dtype(dtype)
    if image.dtype == target:
        return image
    return cast(image * np.float64(white(np.ones(1, target)) / white(image)), target)


def to_8bit(image: Array) -> Array:
    """Return the picture for display.

    Sensor data that leaves the top bits unused is not left dark.
    """
    if image.dtype == np.uint16:
        return cast(image * (255 / sensor_white(image.max())), np.uint8)
    if image.min() < 0:
        return cast((image - float(image.min())) * (255 / (float(np.ptp(image)) or 1)), np.uint8)
    return rescale(image, np.uint8)


def to_rgb(image: Array) -> Array:
    """Return the picture with three channels. A grey one is repeated in each."""
    return np.dstack([image] * 3) if image.ndim == 2 else image


def to_grey(image: Array) -> Array:
    """Return the BT.601 luma in floating point, not rounded."""
    if image.ndim == 2:
        return image.astype(np.float64)
    return 0.299 * image[..., 0] + 0.587 * image[..., 1] + 0.114 * image[..., 2]


def conform(image: Array, ndim: int, dtype: DTypeLike) -> Array:
    """Return the picture in the given depth, grey if `ndim` is 2 and RGB if it is 3."""
    if image.ndim != ndim:
        image = to_rgb(image) if ndim == 3 else cast(to_grey(image), image.dtype)
    return rescale(image, dtype)
