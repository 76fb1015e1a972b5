"""Finding the camera's motion between two pictures, whatever else moves in them."""

from typing import TypeGuard

import cv2
import numpy as np

from ..arrays import Array
from ..frames import Frame, grey

WORKING_SIDE = 960  # pixels on the long side at which motion is measured
GRID = 20  # squares on the long side. One corner each, so a busy object cannot outvote the scene.
TRACKING_WINDOW = (21, 21)  # pixels
PYRAMID_LEVELS = 4  # reaches shifts of about a fifth of the picture
TOLERANCE = 1.0  # pixels within which a corner follows the camera
AT_REST = 0.3  # pixels within which a corner has not moved
FEWEST_CORNERS = 10
ENOUGH_FOR_PERSPECTIVE = 40  # corners; fewer fix only a shift, a turn and a zoom
SMALLEST_SHARE = 0.25  # of the corners, that has to follow the camera
SMALLEST_EXTENT = 0.4  # of the area that all corners span, likewise
LEAST_CORRELATION = 0.1  # of the registered pictures; below it, the corners were only noise


class Registration:
    """Registers frames to a reference, working at up to `side` pixels on the long side."""

    def __init__(self, reference: Frame, side: int = WORKING_SIDE) -> None:
        height, width = reference.planes[0].shape[:2]
        shrink = min(1, side / max(width, height))
        self._size = (max(1, round(width * shrink)), max(1, round(height * shrink)))
        self._to_small = resizing((width, height), self._size)
        self._reference = self._prepare(reference)
        self._corners = _corners(self._reference)

    def find(self, frame: Frame) -> Array | None:
        """The 3×3 map from the reference's pixels to the frame's, or None if there is no telling.

        It is exactly the identity when the camera has not moved.
        """
        if len(self._corners) < FEWEST_CORNERS:
            return None
        picture = self._prepare(frame)
        tracked, found, _ = cv2.calcOpticalFlowPyrLK(
            self._reference,
            picture,
            self._corners,
            self._corners.copy(),
            winSize=TRACKING_WINDOW,
            maxLevel=PYRAMID_LEVELS,
        )
        before, after = self._corners[found.ravel() > 0], tracked[found.ravel() > 0]
        if len(before) < FEWEST_CORNERS:
            return None
        motion, follows = _fit(before, after)
        at_rest = np.linalg.norm(after - before, axis=1) < AT_REST
        if at_rest.sum() >= max(FEWEST_CORNERS, follows.sum() / 2):
            return np.eye(3)
        if motion is None or not self._is_the_scene(before[follows]):
            return None
        if self._correlation(picture, motion) < LEAST_CORRELATION:
            return None
        return np.linalg.inv(self._to_small) @ motion @ self._to_small

    def _is_the_scene(self, corners: Array) -> bool:
        """The scene's corners are many and lie all over the picture; an object's do not."""
        if len(corners) < max(FEWEST_CORNERS, SMALLEST_SHARE * len(self._corners)):
            return False
        spanned, whole = (cv2.contourArea(cv2.convexHull(c)) for c in (corners, self._corners))
        return spanned > SMALLEST_EXTENT * whole

    def _correlation(self, picture: Array, motion: Array) -> float:
        steady, covered = warp(picture, motion, self._size)
        first, second = ((each - np.float32(128)) * covered for each in (steady, self._reference))
        return float(np.vdot(first, second) / (cv2.norm(first) * cv2.norm(second) + 1))

    def _prepare(self, frame: Frame) -> Array:
        """Small, grey, and with local contrast only, so that a change of light does not matter."""
        small = cv2.resize(frame.planes[0], self._size, interpolation=cv2.INTER_AREA)
        luma = grey(small.astype(np.float32))
        detail: Array = luma - cv2.blur(luma, (31, 31))
        detail *= 20 / max(float(np.abs(detail).mean()), 1e-20)
        return np.asarray(np.clip(detail + 128, 0, 255), np.uint8)


def is_moved(motion: Array | None) -> TypeGuard[Array]:
    return motion is not None and not np.array_equal(motion, np.eye(3))


def resizing(old: tuple[int, int], new: tuple[int, int]) -> Array:
    """The 3×3 map between the pixel centres of one picture at two sizes (width, height)."""
    x, y = new[0] / old[0], new[1] / old[1]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def warp(plane: Array, motion: Array, frame_size: tuple[int, int]) -> tuple[Array, Array]:
    """The plane with `motion` undone, and the mask (0 or 1) of the pixels that it covers."""
    size = (plane.shape[1], plane.shape[0])
    to_plane = resizing(frame_size, size)
    matrix = to_plane @ motion @ np.linalg.inv(to_plane)
    flags = cv2.WARP_INVERSE_MAP
    warped = cv2.warpPerspective(
        plane, matrix, size, flags=flags | cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )
    covered = cv2.warpPerspective(np.ones(size[::-1], np.uint8), matrix, size, flags=flags)
    return warped.reshape(plane.shape).clip(plane.min(), plane.max()), covered


def _corners(picture: Array) -> Array:
    spacing = max(4, max(picture.shape) // GRID)
    corners: Array | None = cv2.goodFeaturesToTrack(picture, GRID**2, 0.01, spacing, blockSize=5)
    return np.empty((0, 2), np.float32) if corners is None else corners.reshape(-1, 2)


def _fit(before: Array, after: Array) -> tuple[Array | None, Array]:
    """The motion that most corners share, and which they are."""
    similarity, follows = cv2.estimateAffinePartial2D(
        before, after, ransacReprojThreshold=TOLERANCE
    )
    if similarity is None:
        return None, np.zeros(len(before), bool)
    motion = np.vstack([similarity, [0, 0, 1]])
    if follows.sum() >= ENOUGH_FOR_PERSPECTIVE:
        # Only corners that nearly fit may vote, or the freer model would bend towards an object.
        error = np.linalg.norm(before @ similarity[:, :2].T + similarity[:, 2] - after, axis=1)
        near = error < 5 * TOLERANCE
        homography, fits = cv2.findHomography(before[near], after[near], cv2.RANSAC, TOLERANCE)
        if homography is not None and fits.sum() > 1.1 * follows.sum():
            near[near] = fits.ravel() > 0
            return homography, near
    return motion, follows.ravel() > 0
