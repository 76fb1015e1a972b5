"""Find a shaken frame in the finished picture of its scene.

That picture is sharp and holds no passer-by, so a few landmarks do better than tracking from a key
frame, in a third of the time. They are not turned or scaled, so a pan or a zoom is beyond them.
"""

import cv2
import numpy as np

from bgmodel.camera.geometry import shifting
from bgmodel.camera.geometry.homographies import distances, project, resizing, warp
from bgmodel.core.arrays import Array, Floats, Homography, Size
from bgmodel.core.frames import Frame, halved, size_of

from .landmarks import FEWEST_LANDMARKS, Landmarks, luma
from .matching import INLIER_PIXELS
from .working_image import reduction

# tuned; pixels of a working image that make one of the copy on which the shift is guessed
COARSE_FACTOR = 4
NEIGHBOURHOOD = (5, 5)  # tuned; of that copy's pixels, over which contrast is levelled
LEAST_CORRELATION = 0.6  # tuned; correlation from which a shaken frame's patch shows its landmark
ERROR_SCALES = (2, 1)  # tuned; pixels from the last guess at which a landmark's weight is a quarter
AGREEING_SHARE = 0.4  # tuned; share of the landmarks in view that must follow the motion
STIFFNESS_SHARE = 0.005  # tuned; of the landmarks' weight, that holds back shear and perspective


class ShakeLocator:
    """This locates shaken frames by landmarks, at the size of a working image."""

    def __init__(self, scene: Frame, frame_size: Size) -> None:
        self._factor = reduction(frame_size)
        picture = halved(luma(scene), self._factor)
        self._to_small = resizing((self._factor,) * 2, (1, 1))
        self._landmarks = Landmarks([picture], step=1)
        size = frame_size[0] // self._factor, frame_size[1] // self._factor
        self._centring = shifting(*np.subtract(size, size_of(picture)) // 2)
        self._spectrum = _spectrum(warp(picture, np.linalg.inv(self._centring), size))
        self._to_unit = np.diag([2 / max(size), 2 / max(size), 1]) @ shifting(*np.divide(size, -2))

    def find(self, frame: Frame) -> Homography | None:
        """Return the map from the scene to the frame, or None if too few landmarks agree on one."""
        if self._landmarks.count < FEWEST_LANDMARKS:
            return None
        picture = np.ascontiguousarray(halved(luma(frame), self._factor))
        places, motion = self._landmarks.places, self._shift(picture) @ self._centring
        for reach in ERROR_SCALES:
            expected = project(motion, places.astype(float))
            found, weights, in_view = self._landmarks.near(picture, expected, LEAST_CORRELATION)
            if np.count_nonzero(weights) < FEWEST_LANDMARKS:
                return None
            errors = distances(found, expected)
            motion = (
                self._step(expected, found, weights / (1 + (errors / reach) ** 2) ** 2) @ motion
            )
        if np.count_nonzero(weights[errors < INLIER_PIXELS]) < max(
            FEWEST_LANDMARKS, AGREEING_SHARE * in_view
        ):
            return None
        return np.linalg.inv(self._to_small) @ motion @ self._to_small

    def _shift(self, picture: Array) -> Floats:
        """Return the shift from the scene's middle to the frame, at their peak correlation."""
        product = cv2.mulSpectrums(_spectrum(picture), self._spectrum, 0, conjB=True)
        correlation = cv2.idft(product)
        x, y = cv2.minMaxLoc(correlation)[3]
        return shifting(
            COARSE_FACTOR * _peak(correlation[y], x), COARSE_FACTOR * _peak(correlation[:, x], y)
        )

    def _step(self, old: Floats, new: Floats, weights: Floats) -> Floats:
        """Fit a small homography by least squares, to first order."""
        z, to = (project(self._to_unit, points) @ (1, 1j) for points in (old, new))
        one = np.ones_like(z)
        basis = np.array(
            [one, 1j * one, z, 1j * z, z.conj(), 1j * z.conj(), -z.real * z, -z.imag * z]
        )
        weighted = basis.conj() * (weights / weights.sum())
        normal = (weighted @ basis.T).real + np.diag([1e-9] * 4 + [STIFFNESS_SHARE] * 4)
        x, y, zoom, roll, stretch, shear, *tilt = np.linalg.solve(
            normal, (weighted @ (to - z)).real
        )
        step = [
            [1 + zoom + stretch, shear - roll, x],
            [shear + roll, 1 + zoom - stretch, y],
            [*tilt, 1],
        ]
        return np.linalg.inv(self._to_unit) @ step @ self._to_unit


def _spectrum(picture: Array) -> Floats:
    """Return the Fourier transform of a coarse copy with levelled contrast."""
    coarse = halved(picture, COARSE_FACTOR).astype(np.float32)
    coarse -= cv2.blur(coarse, NEIGHBOURHOOD)
    contrast = cv2.blur(np.abs(coarse), NEIGHBOURHOOD)
    return cv2.dft(coarse / (contrast + (cv2.mean(contrast)[0] / 4 + 1e-20)))


def _peak(values: Array, at: int) -> float:
    """Return the top of the parabola through a maximum of periodic values, nearest to 0."""
    before, top, after = map(float, values.take([at - 1, at, at + 1], mode="wrap"))
    whole = (at + len(values) // 2) % len(values) - len(values) // 2
    return whole + (after - before) / (2 * (2 * top - before - after) or 1)
