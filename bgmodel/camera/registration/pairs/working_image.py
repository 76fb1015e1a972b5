"""Make the small grey copy of a frame on which the camera's motion is measured."""

from collections.abc import Sequence
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.geometry.bars import within_bars
from bgmodel.camera.geometry.homographies import Bounds, extent
from bgmodel.camera.geometry.pixel_map import PixelMap
from bgmodel.core.arrays import Array, Floats, Integers, Mask, Size
from bgmodel.core.frames import Frame, grey, halved, size_of
from bgmodel.core.lazy import lazy
from bgmodel.core.medians import median_picture

# tuned; pixels on the long side, down to which a video's frame is halved once or twice
VIDEO_SIDE = 480
PHOTO_SIDE = 1100  # tuned; the same for photos, which are few, and for any further halving
NEIGHBOURHOOD = (21, 21)  # tuned; pixels over which brightness and contrast are levelled
CONTRAST_LEVELS = 48  # levels that a neighbourhood's mean contrast becomes
NEUTRAL_LEVEL = 128  # the level of no contrast
# tuned; on the long side. One corner each, so that a busy object cannot outvote the scene.
GRID_SQUARES = 12
NARROWEST_SQUARE, WIDEST_SQUARE = 8, 30  # pixels; so a large working image has more squares
PATCH_PIXELS = 16  # tuned; pixels around a corner that are compared
FAINT_CORNER_SHARE = 0.03  # tuned; of a strong corner's response, below which a square has none
# tuned; determinant over squared trace of the structure tensor; 1/4 at a round spot
POINTED_RATIO = 0.15
FEATURES_PER_PIXEL = 2  # tuned; SIFT points for each pixel of the long side
FEATURE_SIDE = 800  # pixels on the long side, up to which they are looked for
# tuned; pixels of the frame. Resampling would blur it more than a smaller shift does.
STILL_PIXELS = 0.5
NOISE_PIXELS = 0.12  # tuned; pixels of the working image: a smaller shift cannot be told from noise


def reduction(size: Size, *, fine: bool = False) -> int:
    """Return how many of a frame's pixels make one of its working image, along each side."""
    factor = 1
    while (
        max(size) > factor * (PHOTO_SIDE if fine or factor > 2 else VIDEO_SIDE)
        and min(size) >= 2 * factor
    ):
        factor *= 2
    return factor


class WorkingImage:
    """A working image holds only a frame's local contrast, so that its light does not matter."""

    def __init__(self, picture: Array, frame_size: Size, box: Bounds) -> None:
        self.box = box  # within any black bars
        self.picture, self.size, self.frame_size = picture, size_of(picture), frame_size
        self.factor = frame_size[0] // self.size[0]
        # A shift of fewer pixels than this counts as none.
        self.still = max(NOISE_PIXELS, STILL_PIXELS / self.factor)
        self.curvature = 0.0  # of the lens, once it has been measured

    @classmethod
    def of(cls, frame: Frame, factor: int | None = None) -> Self:
        """Make a frame's working image, reduced by `factor`, which is a power of two."""
        small = halved(frame.planes[0], factor or reduction(size_of(frame.planes[0])))
        luma = grey(small if small.dtype == np.uint8 else small.astype(np.float32))
        left, top, right, bottom = box = within_bars(luma)
        picture = np.full(luma.shape, NEUTRAL_LEVEL, np.uint8)
        picture[top:bottom, left:right] = _levelled(luma[top:bottom, left:right].astype(np.float32))
        return cls(picture, size_of(frame.planes[0]), box)

    def undistorted(self, distortion: float) -> "WorkingImage":
        """Return the image as an ideal lens would have taken it, cut to the same size."""
        if not distortion:
            return self
        pixel_map = PixelMap.through(distortion, self.size)
        picture = pixel_map.warp(self.picture, self.size, cv2.INTER_CUBIC)
        picture[pixel_map.footprint(self.box, self.size) == 0] = NEUTRAL_LEVEL
        return WorkingImage(picture, self.frame_size, self.box)

    @lazy
    def corners(self) -> Floats:
        """Return the corners to track, as (n, 2) float32."""
        return grid_corners(self.picture, self.box, PATCH_PIXELS // 2).astype(np.float32)

    @lazy
    def contrasts(self) -> Array:
        """Return the mean contrast around each corner, in levels."""
        x, y = self.corners.astype(int).T
        tracked = cv2.blur(self.picture, (2, 2))  # an even window is read between the pixels
        contrast = cv2.absdiff(tracked, np.full_like(tracked, NEUTRAL_LEVEL))
        return cv2.blur(contrast, (PATCH_PIXELS, PATCH_PIXELS))[y, x]

    @lazy
    def is_pointed(self) -> Mask:
        """Return which corners are not dominated by one edge, such as that of a black bar."""
        x, y = self.corners.astype(int).T
        across, down = (each.astype(np.float32) for each in cv2.spatialGradient(self.picture))
        xx, xy, yy = (
            cv2.blur(product, (PATCH_PIXELS, PATCH_PIXELS))[y, x]
            for product in (across * across, across * down, down * down)
        )
        return xx * yy - xy * xy > POINTED_RATIO * np.square(xx + yy)

    @lazy
    def features(self) -> tuple[Floats, Floats]:
        """Return SIFT points (n, 2) and their descriptors.

        These take twenty times as long as tracking.
        """
        factor = -(-max(self.size) // FEATURE_SIDE)
        small = cv2.resize(self.picture, None, None, 1 / factor, 1 / factor, cv2.INTER_AREA)
        points, descriptors = cv2.SIFT.create(
            FEATURES_PER_PIXEL * max(small.shape)
        ).detectAndCompute(small, None)
        places = np.array([point.pt for point in points], np.float32).reshape(-1, 2)
        return (places + 0.5) * factor - 0.5, descriptors


def median_image(frames: Sequence[Frame]) -> WorkingImage:
    """Return the working image of what these frames of one view have in common."""
    images = [WorkingImage.of(frame) for frame in frames]
    picture = median_picture([image.picture for image in images])
    return WorkingImage(picture, images[0].frame_size, images[0].box)


def grid_corners(picture: Array, box: Bounds, margin: int) -> Integers:
    """Return the (x, y) of the best corner in each square of a grid over the box.

    A square may have none.
    """
    width, height = box[2] - box[0], box[3] - box[1]
    side = min(WIDEST_SQUARE, max(NARROWEST_SQUARE, max(width, height) // GRID_SQUARES))
    rows, columns = (height - 2 * margin) // side, (width - 2 * margin) // side
    if rows < 1 or columns < 1:
        return np.empty((0, 2), int)
    top, left = box[1] + (height - rows * side) // 2, box[0] + (width - columns * side) // 2
    response = cv2.cornerMinEigenVal(picture, 5)[top:, left:][: rows * side, : columns * side]
    squares = response.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)
    best = squares.max(axis=2)
    row, column = np.nonzero(
        best > FAINT_CORNER_SHARE * np.sort(best, axis=None)[best.size * 3 // 4]
    )
    down, across = np.divmod(squares[row, column].argmax(axis=1), side)
    return np.column_stack([left + column * side + across, top + row * side + down])


def independent(corners: Floats) -> float:
    """Return how many of the corners count, since patches that overlap err alike."""
    return min(len(corners), max(1, extent(corners) / PATCH_PIXELS**2))


def _levelled(luma: Array) -> Array:
    """Return the local contrast of a picture, normalised, as bytes around the neutral level."""
    detail: Array = cv2.subtract(luma, cv2.blur(luma, NEIGHBOURHOOD))
    contrast: Array = cv2.blur(np.abs(detail), NEIGHBOURHOOD)
    contrast += cv2.mean(contrast)[0] + 1e-20  # so that a blank wall's noise stays faint
    detail /= contrast
    return cv2.addWeighted(detail, CONTRAST_LEVELS, detail, 0, NEUTRAL_LEVEL, dtype=cv2.CV_8U)
