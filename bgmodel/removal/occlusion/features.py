"""Compute the network's inputs: how each frame differs from the others, pixel by pixel.

Everything is computed in bytes, which is several times as fast as in floating point.
"""

from itertools import combinations

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, cast
from bgmodel.core.medians import median_picture, row_medians

from ..plate import DARK_LEVELS

FEATURE_COUNT = 24
NARROW_FACTOR = 3  # The second measure of agreement uses a kernel that is this much narrower.

# Differences are compressed, since one level matters near 0 and not near 100.
_MAGNITUDE = cast(49 * np.arcsinh(np.arange(256) / 3), np.uint8)
_SIGNED = cast(128 + 28 * np.arcsinh((np.arange(256) - 128) / 3), np.uint8)


class Features:
    """This computes the features of a few registered frames.

    Args:
        frames: (T, H, W, 3) uint8 RGB, in the order of time. T is at least 2.
        similarity: (256,) the kernel's value at each distance in grey levels.
    """

    def __init__(self, frames: Array, similarity: Floats) -> None:
        self._frames = _at_one_exposure([_planes(frame) for frame in frames])
        self._median = median_picture(self._frames)
        self._lumas = [frame[0] for frame in self._frames]
        self._darkest, self._brightest = np.min(self._lumas, axis=0), np.max(self._lumas, axis=0)
        self._gradients = [_gradient(luma) for luma in self._lumas]
        self._agreements = _agreements(self._frames, similarity)

        departures = [_distance(frame, self._median) for frame in self._frames]
        steps = list(map(cv2.absdiff, self._lumas[1:], self._lumas[:-1]))
        magnitudes = [
            np.max(departures, axis=0),
            np.min(self._gradients, axis=0),
            _gradient(self._median[0]),
        ]
        self._shared = [
            *self._median,
            *(cv2.LUT(each, _MAGNITUDE) for each in magnitudes),
            *(_compressed_mean(each) for each in (departures, steps)),
            self._agreements[:, 0].max(axis=0),
        ]

    def of(self, number: int) -> Array:
        """Return (FEATURES, H, W) uint8 for one of the frames."""
        frame, luma = self._frames[number], self._lumas[number]
        before, after = (self._lumas[n] for n in _neighbours(number, len(self._lumas)))
        magnitudes = [
            self._brightest - luma,
            luma - self._darkest,
            self._gradients[number],
            _gradient(cv2.addWeighted(luma, 1, self._median[0], -1, 128)),
            _gradient(cv2.addWeighted(before, 1, after, -1, 128)),
        ]
        pairs = [*zip(frame, self._median, strict=True), (luma, before), (luma, after)]
        return np.stack(
            [
                *self._shared,
                *frame,
                *self._agreements[number],
                *(cv2.LUT(each, _MAGNITUDE) for each in magnitudes),
                *(cv2.LUT(cv2.addWeighted(a, 1, b, -1, 128), _SIGNED) for a, b in pairs),
            ]
        )


def with_gaps_closed(frames: Array, shown: Mask) -> Array:
    """Give each pixel that a frame does not show the value of the last frame that did.

    Before any has shown it, it takes the first value to come. A gap then looks like a pause, and
    not like an object. `frames` is (T, H, W, 3) and `shown` is (T, H, W).
    """
    frames, known = frames.copy(), shown.copy()
    count = len(frames)
    forwards = zip(range(1, count), range(count - 1), strict=True)
    backwards = zip(range(count - 2, -1, -1), range(count - 1, 0, -1), strict=True)
    for target, source in (*forwards, *backwards):
        gap = known[source] & ~known[target]
        cv2.copyTo(frames[source], gap.view(np.uint8), frames[target])
        known[target] |= gap
    return frames


def _planes(frame: Array) -> Array:
    return np.stack(cv2.split(cv2.cvtColor(frame, cv2.COLOR_RGB2YCrCb)))


def _at_one_exposure(frames: list[Array]) -> list[Array]:
    """Scale each frame's luma, in place, by its typical ratio to the median of all."""
    samples = np.stack([frame[0, ::4, ::4].ravel() for frame in frames]) + np.float32(DARK_LEVELS)
    gains = row_medians(row_medians(samples.T.copy()) / samples)
    for frame, gain in zip(frames, gains, strict=True):
        frame[0] = cv2.convertScaleAbs(frame[0], alpha=float(gain))
    return frames


def _neighbours(number: int, count: int) -> tuple[int, int]:
    """Return the frames before and after. At either end, the one neighbour serves as both."""
    return abs(number - 1), count - 1 - abs(count - 2 - number)


def _gradient(plane: Array) -> Array:
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))


def _distance(first: Array, second: Array) -> Array:
    luma, red, blue = map(cv2.absdiff, first, second)
    return cv2.add(luma, cv2.add(red, blue))


def _compressed_mean(maps: list[Array]) -> Array:
    """Return the compressed mean of some maps.

    Compressing before rounding keeps fractions of a level.
    """
    mean = np.sum(maps, axis=0, dtype=np.uint16) / np.float32(len(maps))
    return cast(49 * np.arcsinh(mean / 3), np.uint8)


def _agreements(frames: list[Array], similarity: Floats) -> Array:
    """Return (T, 2, H, W) uint8: the kernel's density of the other frames around each frame.

    That is the row sum of the paper's matrix G, for a patch of 3×3 pixels, at two widths.
    """
    narrow = similarity[np.minimum(NARROW_FACTOR * np.arange(256), 255)]
    tables = [cast(255 * each, np.uint8) for each in (similarity, narrow)]
    sums = np.zeros((len(frames), 2, *frames[0].shape[1:]), np.uint16)
    for first, second in combinations(range(len(frames)), 2):
        distance = cv2.blur(_distance(frames[first], frames[second]), (3, 3))
        for width, table in enumerate(tables):
            alike = cv2.LUT(distance, table)
            sums[first, width] += alike
            sums[second, width] += alike
    return (sums // (len(frames) - 1)).astype(np.uint8)
