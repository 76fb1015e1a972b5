"""Tell in a tenth of a millisecond whether a frame is where it was, or within a few pixels."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bgmodel.camera.geometry import IDENTITY, shifting
from bgmodel.camera.geometry.bars import within_bars
from bgmodel.camera.geometry.homographies import fit_similarity, inside
from bgmodel.core.arrays import Array, Floats, Homography
from bgmodel.core.frames import Frame, size_of
from bgmodel.core.medians import median_picture, upper_median

from .working_image import STILL_PIXELS, grid_corners, reduction

# tuned; samples on each side of a landmark, as far apart as a working image's pixels
PATCH_SAMPLES = 8
LEAST_CORRELATION = 0.75  # tuned; correlation from which a patch shows its landmark
# tuned; weaker over stronger gradient energy; below it, a patch is only an edge
LEAST_CORNER_RATIO = 0.08
FEWEST_LANDMARKS = 16  # tuned; landmarks that must agree: more than a time stamp and a logo have
LINEAR_PIXELS = 0.8  # tuned; pixels within which one step of Lucas-Kanade is accurate
REACH_PIXELS = 3  # tuned; pixels by which the patches may be moved to come that near
SIGNIFICANT_ERRORS = 4  # tuned; standard errors from which a motion is more than noise


class Landmarks:
    """Landmarks are small patches that are spread over a view.

    They are looked up in the same place in other frames.

    No frame is resized or filtered, so the cost is the same at any resolution.
    """

    def __init__(self, planes: Sequence[Array], step: int) -> None:
        """Choose the landmarks on the median of some pictures, which leaves out most passers-by."""
        sparse = median_picture([plane[::step, ::step] for plane in planes]).astype(np.float32)
        corners = step * grid_corners(
            sparse, within_bars(sparse), PATCH_SAMPLES // 2 + REACH_PIXELS + 1
        )
        reach = (np.arange(PATCH_SAMPLES) - PATCH_SAMPLES // 2) * step
        rows, columns = corners[:, 1, None, None] + reach[:, None], corners[:, :1, None] + reach

        def patches(down: int, across: int) -> Floats:
            return _centred(median_picture([p[rows + down, columns + across] for p in planes]))

        def gradients(by: int) -> Floats:
            steps = [patches(0, -by) - patches(0, by), patches(-by, 0) - patches(by, 0)]
            return np.stack(steps, axis=1) / (2 * by)

        self.count = len(corners)
        if self.count >= FEWEST_LANDMARKS:
            fine = gradients(1)
            filters, information = _filters(
                patches(0, 0), fine if step == 1 else gradients(step), fine
            )
            good = information > 0
            self._filters, self._information = filters[good], information[good]
            self._rows, self._columns = rows[good], columns[good]
            self.places, self.count = corners[good], int(good.sum())
            self._places = self.places @ (1, 1j)

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> Self:
        planes = [luma(frame) for frame in frames]
        return cls(planes, reduction(size_of(planes[0])))

    def near(self, plane: Array, expected: Floats, least: float) -> tuple[Floats, Floats, int]:
        """Return where each landmark is, if within a pixel or two of the (n, 2) expected places.

        Also returns their weights, which are 0 below the `least` correlation, and how many of
        them are in view.
        """
        whole = np.rint(expected.clip(0, size_of(plane)))
        in_view = inside(whole, (0, 0, *size_of(plane)), PATCH_SAMPLES / 2)
        x, y = (whole - self.places).astype(int).T[..., None, None]
        patches = plane.take((self._rows + y) * plane.shape[1] + (self._columns + x), mode="clip")
        shifts, weights = self._shifts(patches, least)
        return whole + shifts, weights * in_view, int(in_view.sum())

    def find(self, frame: Frame) -> Homography | None:
        """Return the map from the landmarks' view to the frame.

        It is exactly the identity if the frame is still.

        None is no proof of motion: the view may be hidden, dark or blank.
        """
        if self.count < FEWEST_LANDMARKS:
            return None
        plane, x, y = luma(frame), 0, 0
        for _ in range(3):
            offsets, weights = self._shifts(
                plane[self._rows + y, self._columns + x], LEAST_CORRELATION
            )
            known = weights > 0
            places, shifts, weights = self._places[known], offsets[known] @ (1, 1j), weights[known]
            if len(places) < FEWEST_LANDMARKS / 2:
                return None
            middle = complex(upper_median(shifts.real), upper_median(shifts.imag))
            if max(abs(middle.real), abs(middle.imag)) < LINEAR_PIXELS:
                agree = np.abs(shifts - middle) < 2 * LINEAR_PIXELS
                return self._motion(places[agree], shifts[agree], weights[agree], x, y)
            x, y = x + round(middle.real), y + round(middle.imag)
            if max(abs(x), abs(y)) > REACH_PIXELS:
                break
        return None

    def _shifts(self, patches: Array, least: float) -> tuple[Floats, Floats]:
        """Return the landmarks' (n, 2) shifts, and their weights.

        A weight is 0 below the `least` correlation.
        """
        patches = _centred(patches)
        responses = (self._filters @ patches[..., None])[..., 0]
        projection = np.maximum(responses[:, 0], 1e-20)
        correlation = projection / (np.sqrt(np.einsum("ij,ij->i", patches, patches)) + 1e-10)
        known = correlation > least
        shifts = responses[:, 1:] * (known / projection)[:, None]
        return shifts, known * self._information / (1.05 - correlation**2)

    def _motion(
        self, places: Array, shifts: Array, weights: Floats, x: int, y: int
    ) -> Floats | None:
        """Fit a similarity to the landmarks' shifts.

        The result is None if they are too few, or if the motion is too large.
        """
        if len(places) < FEWEST_LANDMARKS:
            return None
        similarity = fit_similarity(places, places + shifts, weights)
        growth, offset = complex(*similarity[:2, 0]) - 1, complex(*similarity[:2, 2])
        fitted = growth * places + offset
        variance = weights @ np.abs(shifts - fitted) ** 2 / (len(places) - 2)
        certain = weights @ np.abs(fitted + complex(x, y)) ** 2 > SIGNIFICANT_ERRORS**2 * variance
        everywhere = growth * self._places + offset
        if not certain or np.abs(everywhere + complex(x, y)).mean() < STILL_PIXELS:
            return IDENTITY
        return shifting(x, y) @ similarity if np.abs(everywhere).max() < 2 * LINEAR_PIXELS else None


def luma(frame: Frame) -> Array:
    """Return a frame's luma. For RGB, green stands in for it, so that nothing is computed."""
    plane = frame.planes[0]
    return plane if plane.ndim == 2 else plane[..., 1]


def _centred(patches: Array) -> Floats:
    """Return each patch as a row with a mean of 0."""
    rows = patches.reshape(len(patches), -1).astype(np.float32)
    return rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]


def _filters(patches: Floats, coarse: Floats, fine: Floats) -> tuple[Floats, Floats]:
    """Return three filters for each landmark.

    They give a patch's projection, and its shifts along x and y.

    The gradients are the patches' change with a shift. The coarse ones have less noise and make the
    filters; the fine ones set their scale. Also returns how firmly each landmark fixes a shift.
    """
    length = np.linalg.norm(patches, axis=1)[:, None, None] + np.float32(1e-20)
    unit, coarse, fine = patches[:, None] / length, coarse / length, fine / length
    coarse = coarse - coarse @ unit.swapaxes(1, 2) * unit  # a gain is no shift
    response = coarse @ fine.swapaxes(1, 2)
    weaker, stronger = np.linalg.eigvalsh(response + response.swapaxes(1, 2)).T
    is_corner = weaker > LEAST_CORNER_RATIO * stronger + 1e-6
    response[~is_corner] = np.eye(2)
    return np.concatenate([unit, np.linalg.solve(response, coarse)], axis=1), weaker * is_corner
