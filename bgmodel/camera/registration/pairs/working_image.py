"""The small grey copy of a frame on which the camera's motion is measured."""

from collections.abc import Sequence
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.geometry.bars import within_bars
from bgmodel.camera.geometry.homographies import Box, extent
from bgmodel.camera.geometry.pixel_map import PixelMap
from bgmodel.core.arrays import Array, Floats, Integers, Mask, Size
from bgmodel.core.frames import Frame, grey, halved, size_of
from bgmodel.core.lazy import lazy
from bgmodel.core.medians import median_picture

SMALL = 480  # pixels on the long side, down to which a video's frame is halved once or twice
LARGE = 1100  # the same for photos, which are few, and for any further halving
NEIGHBOURHOOD = (21, 21)  # pixels over which brightness and contrast are levelled
CONTRAST = 48  # levels that a neighbourhood's mean contrast becomes
NEUTRAL = 128  # the level of no contrast
SQUARES = 12  # on the long side. One corner each, so that a busy object cannot outvote the scene.
NARROWEST_SQUARE, WIDEST_SQUARE = 8, 30  # pixels; so a large working image has more squares
WINDOW = 16  # pixels around a corner that are compared
FAINT = 0.03  # of a strong corner's response, below which a square has none
POINTED = 0.15  # determinant over squared trace of the structure tensor; 1/4 at a round spot
FEATURES = 2  # SIFT points for each pixel of the long side
FEATURE_SIDE = 800  # pixels on the long side, up to which they are looked for
STILL = 0.5  # pixels of the frame. Resampling would blur it more than a smaller shift does.
FINEST = 0.12  # pixels of the working image: a smaller shift cannot be told from noise


def reduction(size: Size, *, fine: bool = False) -> int:
    """How many of a frame's pixels make one of its working image, along each side."""
    factor = 1
    while max(size) > factor * (LARGE if fine or factor > 2 else SMALL) and min(size) >= 2 * factor:
        factor *= 2
    return factor


class WorkingImage:
    """A frame's local contrast alone, so that a change of light does not matter."""

    def __init__(self, picture: Array, frame_size: Size, box: Box) -> None:
        self.box = box  # within any black bars
        self.picture, self.size, self.frame_size = picture, size_of(picture), frame_size
        self.factor = frame_size[0] // self.size[0]
        self.still = max(FINEST, STILL / self.factor)  # pixels: a smaller shift is none
        self.curvature = 0.0  # of the lens, once it has been measured

    @classmethod
    def of(cls, frame: Frame, factor: int | None = None) -> Self:
        """Reduced by `factor`, a power of two."""
        small = halved(frame.planes[0], factor or reduction(size_of(frame.planes[0])))
        luma = grey(small if small.dtype == np.uint8 else small.astype(np.float32))
        left, top, right, bottom = box = within_bars(luma)
        picture = np.full(luma.shape, NEUTRAL, np.uint8)
        picture[top:bottom, left:right] = _levelled(luma[top:bottom, left:right].astype(np.float32))
        return cls(picture, size_of(frame.planes[0]), box)

    def undistorted(self, distortion: float) -> "WorkingImage":
        """As an ideal lens would have taken it, without what then lies beyond the picture."""
        if not distortion:
            return self
        pixel_map = PixelMap.through(distortion, self.size)
        picture = pixel_map.warp(self.picture, self.size, cv2.INTER_CUBIC)
        picture[pixel_map.footprint(self.box, self.size) == 0] = NEUTRAL
        return WorkingImage(picture, self.frame_size, self.box)

    @lazy
    def corners(self) -> Floats:
        """(n, 2) float32."""
        return grid_corners(self.picture, self.box, WINDOW // 2).astype(np.float32)

    @lazy
    def contrasts(self) -> Array:
        """The mean contrast around each corner, in levels."""
        x, y = self.corners.astype(int).T
        tracked = cv2.blur(self.picture, (2, 2))  # an even window is read between the pixels
        contrast = cv2.absdiff(tracked, np.full_like(tracked, NEUTRAL))
        return cv2.blur(contrast, (WINDOW, WINDOW))[y, x]

    @lazy
    def is_pointed(self) -> Mask:
        """Which corners are not dominated by one edge, such as that of a black bar."""
        x, y = self.corners.astype(int).T
        across, down = (each.astype(np.float32) for each in cv2.spatialGradient(self.picture))
        xx, xy, yy = (
            cv2.blur(product, (WINDOW, WINDOW))[y, x]
            for product in (across * across, across * down, down * down)
        )
        return xx * yy - xy * xy > POINTED * np.square(xx + yy)

    @lazy
    def features(self) -> tuple[Floats, Floats]:
        """SIFT points (n, 2) and their descriptors. These take twenty times as long as tracking."""
        factor = -(-max(self.size) // FEATURE_SIDE)
        small = cv2.resize(self.picture, None, None, 1 / factor, 1 / factor, cv2.INTER_AREA)
        points, descriptors = cv2.SIFT.create(FEATURES * max(small.shape)).detectAndCompute(
            small, None
        )
        places = np.array([point.pt for point in points], np.float32).reshape(-1, 2)
        return (places + 0.5) * factor - 0.5, descriptors


def median_image(frames: Sequence[Frame]) -> WorkingImage:
    """The working image of what these frames of one view have in common."""
    images = [WorkingImage.of(frame) for frame in frames]
    picture = median_picture([image.picture for image in images])
    return WorkingImage(picture, images[0].frame_size, images[0].box)


def grid_corners(picture: Array, box: Box, margin: int) -> Integers:
    """The (x, y) of the best corner in each square of a grid over the box, where there is one."""
    width, height = box[2] - box[0], box[3] - box[1]
    side = min(WIDEST_SQUARE, max(NARROWEST_SQUARE, max(width, height) // SQUARES))
    rows, columns = (height - 2 * margin) // side, (width - 2 * margin) // side
    if rows < 1 or columns < 1:
        return np.empty((0, 2), int)
    top, left = box[1] + (height - rows * side) // 2, box[0] + (width - columns * side) // 2
    response = cv2.cornerMinEigenVal(picture, 5)[top:, left:][: rows * side, : columns * side]
    squares = response.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)
    best = squares.max(axis=2)
    row, column = np.nonzero(best > FAINT * np.sort(best, axis=None)[best.size * 3 // 4])
    down, across = np.divmod(squares[row, column].argmax(axis=1), side)
    return np.column_stack([left + column * side + across, top + row * side + down])


def independent(corners: Floats) -> float:
    """How many of the corners count, since patches that overlap err alike."""
    return min(len(corners), max(1, extent(corners) / WINDOW**2))


def _levelled(luma: Array) -> Array:
    detail: Array = cv2.subtract(luma, cv2.blur(luma, NEIGHBOURHOOD))
    contrast: Array = cv2.blur(np.abs(detail), NEIGHBOURHOOD)
    contrast += cv2.mean(contrast)[0] + 1e-20  # so that a blank wall's noise stays faint
    detail /= contrast
    return cv2.addWeighted(detail, CONTRAST, detail, 0, NEUTRAL, dtype=cv2.CV_8U)
