"""Hold a frame as it was decoded, and convert its planes to a picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, Size, cast, conform
from bgmodel.core.errors import InputError

from .holes import PackedMask, fill_holes, find_holes, with_holes
from .resizing import resized
from .tones import ToneMapping

MAX_PIXELS = 160_000_000  # per frame; a header that claims more is refused
NATIVE_TYPES = (np.uint8, np.uint16, np.float32, np.float64)  # what OpenCV computes in

Planes = Sequence[Array]


class BlankFrame(InputError):
    """Every value of a frame is missing."""


def native_type(image: Array) -> np.dtype[Any]:
    """Return the type in which OpenCV can work on this picture's values."""
    depth: np.dtype[Any] = image.dtype.newbyteorder("=")
    return depth if depth in NATIVE_TYPES else np.dtype(np.float64)


def check_size(name: object, width: int, height: int) -> None:
    """Refuse a frame that has more pixels than the limit. `name` is its file, for the message."""
    if width * height > MAX_PIXELS:
        raise too_large(name)


def too_large(name: object) -> InputError:
    """Return the error for a frame above the limit on pixels."""
    return InputError(f"{name}: a frame is above the limit of {MAX_PIXELS // 10**6} megapixels")


@dataclass(frozen=True)
class YuvCoding:
    """A coding says how Y, U and V values of `bits` bits stand for colours."""

    red_share: float  # of luma: Kr
    blue_share: float  # Kb
    full_range: bool
    bits: int
    left_sited: bool = False  # halved chroma lies on the even columns, and not between them

    @property
    def shares(self) -> tuple[float, float, float]:
        """Return the shares of red, green and blue in luma."""
        return self.red_share, 1 - self.red_share - self.blue_share, self.blue_share

    @property
    def black(self) -> tuple[float, float, float]:
        """Return the Y, U and V of black."""
        step = 2 ** (self.bits - 8)
        return (0 if self.full_range else 16 * step, 128 * step, 128 * step)

    @cached_property
    def matrix(self) -> Floats:
        """Return the 3×4 affine map to RGB that fills 8 bits, or 16 for deeper video."""
        red, green, blue = self.shares
        to_rgb = np.array(
            [
                [1, 0, 2 * (1 - red)],
                [1, -2 * blue * (1 - blue) / green, -2 * red * (1 - red) / green],
                [1, 2 * (1 - blue), 0],
            ]
        )
        limited = np.array([219, 224, 224]) * 2 ** (self.bits - 8)
        to_rgb *= (255 if self.bits == 8 else 65535) / (
            2**self.bits - 1 if self.full_range else limited
        )
        return np.column_stack([to_rgb, -to_rgb @ self.black])

    @cached_property
    def inverse(self) -> Floats:
        """Return the 3×4 affine map from RGB to Y, U and V."""
        return np.linalg.inv(np.vstack([self.matrix, [0, 0, 0, 1]]))[:3]


@dataclass(frozen=True)
class Orientation:
    """These steps, in this order, turn a stored picture upright."""

    transpose: bool = False
    flip_rows: bool = False
    flip_columns: bool = False

    def upright(self, image: Array) -> Array:
        """Turn a stored picture upright."""
        image = image.swapaxes(0, 1) if self.transpose else image
        return np.ascontiguousarray(
            image[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]
        )

    def stored(self, image: Array) -> Array:
        """Turn an upright picture back to the way it is stored."""
        image = image[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]
        return np.ascontiguousarray(image.swapaxes(0, 1) if self.transpose else image)


UPRIGHT = Orientation()
ORIENTATIONS = {  # by the value of the Orientation tag of EXIF and TIFF
    2: Orientation(flip_columns=True),
    3: Orientation(flip_rows=True, flip_columns=True),
    4: Orientation(flip_rows=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, flip_columns=True),
    7: Orientation(transpose=True, flip_rows=True, flip_columns=True),
    8: Orientation(transpose=True, flip_rows=True),
}


@dataclass(frozen=True)
class Layout:
    """A layout says how planes hold a picture: one grey or RGB plane, or a video's Y, U and V.

    Video stays in its own planes until a result is ready. That halves the memory, and saves
    converting every frame.
    """

    shapes: tuple[tuple[int, ...], ...]
    dtype: np.dtype[Any]  # of the planes
    depth: np.dtype[Any]  # of the picture
    yuv: YuvCoding | None = None
    orientation: Orientation = UPRIGHT
    tones: ToneMapping | None = None  # of HDR video, which is mapped to sRGB only in a `picture`

    @property
    def height(self) -> int:
        return self.shapes[0][0]

    @property
    def width(self) -> int:
        return self.shapes[0][1]

    @property
    def stored_size(self) -> Size:
        """Return the width and height of the first plane."""
        return self.width, self.height

    @property
    def size(self) -> tuple[int, int]:
        """Return the width and height of the upright picture."""
        width, height = self.width, self.height
        return (height, width) if self.orientation.transpose else (width, height)

    @property
    def ndim(self) -> int:
        """Return the number of the picture's axes: 2 for grey, and 3 for RGB."""
        return 3 if self.yuv else len(self.shapes[0])

    @property
    def values(self) -> int:
        """Return how many numbers a frame holds: the paper's n."""
        return sum(math.prod(shape) for shape in self.shapes)

    @property
    def nbytes(self) -> int:
        return self.values * self.dtype.itemsize

    def rows(self, plane: int, top: int, bottom: int) -> slice:
        """Return where a plane's rows from `top` up to `bottom` lie in `values`."""
        start = sum(map(math.prod, self.shapes[:plane]))
        row = math.prod(self.shapes[plane][1:])
        return slice(start + top * row, start + bottom * row)

    def split(self, flat: Array) -> list[Array]:
        """Return the planes in a vector of `values` numbers, as views."""
        return [
            flat[self.rows(plane, 0, shape[0])].reshape(shape)
            for plane, shape in enumerate(self.shapes)
        ]

    def combine(self, planes: Planes) -> Array:
        """Return the planes as one grey or RGB picture in their own type, not yet upright."""
        if self.yuv is None:
            return planes[0]
        luma, *chroma = planes
        if self._is_left_sited(luma, chroma[0].shape):
            chroma = [_doubled(plane)[:, : luma.shape[1]] for plane in chroma]
        enlarged = [cv2.resize(plane, luma.shape[::-1]) for plane in chroma]
        return cv2.transform(cv2.merge([luma, *enlarged]), self.yuv.matrix)

    def picture(self, planes: Planes) -> Array:
        """Return the upright grey or RGB picture, in the input's depth."""
        image = cast(self.combine(planes), self.depth)
        return self.orientation.upright(self.tones.to_srgb(image) if self.tones else image)

    def planes(self, picture: Array) -> list[Array]:
        """Return the planes of an upright picture of this size, depth and number of channels."""
        image = self.orientation.stored(picture)
        image = self.tones.from_srgb(image) if self.tones else image
        if self.yuv is None:
            return [image.astype(self.dtype, copy=False)]
        full = list(cv2.split(cv2.transform(image.astype(np.float32), self.yuv.inverse)))
        if self._is_left_sited(full[0], self.shapes[1]):
            full[1:] = (cv2.GaussianBlur(plane, (3, 1), 0)[:, ::2] for plane in full[1:])
        return [
            cast(resized(plane, (shape[1], shape[0])), self.dtype)
            for plane, shape in zip(full, self.shapes, strict=True)
        ]

    def _is_left_sited(self, luma: Array, chroma: tuple[int, ...]) -> bool:
        return bool(self.yuv and self.yuv.left_sited and chroma[1] == -(-luma.shape[1] // 2))


@dataclass(frozen=True)
class Frame:
    """A frame has its planes, its index in the input from 0, and its time if the input has any."""

    planes: Planes
    layout: Layout
    index: int
    time: float | None = None  # seconds from the first frame
    missing: Mask | None = None  # (H, W) bool: where the input has NaN. Planes never do.
    ignored: PackedMask | None = None  # upright: what counts for nothing, and has been blanked

    @classmethod
    def from_image(cls, image: Array, index: int, time: float | None = None) -> Self:
        """Wrap a grey (H, W) or RGB (H, W, 3) array of any numeric type."""
        depth = image.dtype.newbyteorder("=")
        dtype = native_type(image)
        layout = Layout((image.shape,), dtype, depth)
        return cls([np.ascontiguousarray(image, dtype)], layout, index, time).filled()

    def filled(self) -> Self:
        """Return the frame with any NaN marked as `missing`, and the nearest value in its place."""
        holes = find_holes(self.planes[0])
        if holes is None:
            return self
        return replace(self, planes=[fill_holes(self.planes[0], holes)], missing=holes)

    def unfilled(self) -> Self:
        """Return the frame with NaN back in its missing pixels.

        This is for a store that holds only planes.
        """
        if self.missing is None:
            return self
        return replace(self, planes=[with_holes(self.planes[0], self.missing)], missing=None)

    @property
    def size(self) -> tuple[int, int]:
        """Return the width and height of the upright picture."""
        return self.layout.size

    @property
    def position(self) -> tuple[int, float]:
        """Return the frame's index and its time, as a `Span` takes them."""
        return self.index, self.time or 0

    def picture(self) -> Array:
        """Return the upright grey or RGB picture, in the input's depth."""
        return self.layout.picture(self.planes)

    def fitted(self, layout: Layout) -> Self:
        """Return the frame in another layout, scaled if that has another size."""
        if layout == self.layout:
            return self
        if replace(layout, shapes=self.layout.shapes) == self.layout and layout.yuv:
            planes = [_scaled(*each) for each in zip(self.planes, layout.shapes, strict=True)]
        else:
            picture = conform(self.picture(), layout.ndim, layout.depth)
            native = picture.astype(native_type(picture), copy=False)
            planes = layout.planes(_scaled(native, layout.size[::-1]))
        return replace(self, planes=planes, layout=layout, missing=None)

    def scaled(self, size: tuple[int, int]) -> Self:
        """Return the frame at another upright size, in planes of the same kind."""
        width, height = size[::-1] if self.layout.orientation.transpose else size
        first, *chroma = self.layout.shapes
        shapes = [(height, width, *first[2:])] + [
            (-(-height // round(first[0] / rows)), -(-width // round(first[1] / columns)))
            for rows, columns in chroma
        ]
        return self.fitted(replace(self.layout, shapes=tuple(shapes)))


def _doubled(plane: Array) -> Array:
    """Double a plane's width by following each column with the mean of it and the next."""
    following = cv2.copyMakeBorder(plane, 0, 0, 0, 1, cv2.BORDER_REPLICATE)[:, 1:]
    between = cv2.addWeighted(plane, 0.5, following, 0.5, 0)
    return cv2.merge([plane, between]).reshape(len(plane), -1)


def _scaled(image: Array, shape: tuple[int, ...]) -> Array:
    return image if image.shape[:2] == shape[:2] else resized(image, (shape[1], shape[0]))


def grey(picture: Array) -> Array:
    """Return luma in the picture's own type: uint8, uint16 or float32.

    This is faster than `to_grey`.
    """
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)


def largest_difference(first: Array, second: Array) -> Array:
    """Return (H, W): the largest absolute difference of any channel of two pictures."""
    return reduce(cv2.max, cv2.split(cv2.absdiff(first, second)))


def as_image(values: object, name: object) -> Array:
    """Check that `values` is a picture, and return it as grey or RGB without alpha."""
    try:
        image = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name}: not an array of numbers") from error
    channels = image.shape[2] if image.ndim == 3 else 1
    if image.dtype.kind not in "buif" or image.ndim not in (2, 3) or channels > 4 or not image.size:
        raise InputError(
            f"{name}: expected numbers of shape (H, W) or (H, W, 1 to 4), "
            f"got {image.dtype} of shape {image.shape}"
        )
    if image.ndim == 3:
        image = image[..., :3] if channels >= 3 else image[..., 0]
    if image.dtype.kind == "f" and not (np.isfinite(image.flat[0]) or np.isfinite(image).any()):
        raise BlankFrame(f"{name}: holds only NaN or infinite values")
    return image
