"""Compute the network's inputs. Training calls the same functions, so a change needs new weights.

Contrasts go in as logarithms. A difference of two is then their ratio, which is the same for faint
footage as for strong.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Picture
from bgmodel.core.frames import largest_difference
from bgmodel.core.morphology import gradient, square
from bgmodel.foreground.model.comparison import magnitude
from bgmodel.foreground.model.residuals import COUNT_CHANNEL

FEATURE_COUNT = 16
DARK_LEVELS = 4  # levels added before a ratio, so that noise in black does not count
RATIO_LEVELS = 64  # that stand for a log ratio of 1
BLANK_POWER = 0.05  # squared levels of texture, below which there is none to lose
COMPLETE_FRAMES = 12  # frames, from which a block's statistics count as complete
PIXEL_OFFSET = 2.5  # is taken from the logarithm of a pixel's difference
SIGN_BIT = np.uint32(1 << 31)  # the bit of a float32


def cell_features(frame: Array, expected: Floats) -> Floats:
    """Return (features, rows, columns) float32, from the planes of a frame and its background."""
    features = (np.empty if len(frame) > 1 else np.zeros)(
        (FEATURE_COUNT, *frame.shape[1:]), np.float32
    )
    plain, signed, contrasts = features[:3], features[3:7], features[7:]
    seen, scene = frame[0], expected[0]
    plain[0], plain[1] = seen / 128 - 1, scene / 128 - 1

    lit = _positive(scene) + DARK_LEVELS
    ratio = (_positive(seen) + DARK_LEVELS) / lit
    signed[0] = RATIO_LEVELS * cv2.log(ratio)
    plain[2], contrasts[8] = _lost_texture(signed[0], RATIO_LEVELS * cv2.log(lit))
    np.subtract(frame, expected, out=signed[1 : 1 + len(frame)])

    contrasts[0] = np.abs(signed[1])
    contrasts[1] = gradient(signed[0])  # light scales a texture, so that this stays low
    contrasts[2], contrasts[3] = range_and_excess(scene, seen)
    contrasts[4], contrasts[5] = range_and_excess(seen, scene)
    if len(frame) > 1:
        contrasts[6] = magnitude(signed[2:])
        contrasts[7] = magnitude(frame[1:] - expected[1:] * ratio)  # which no shadow explains

    for plane in signed:  # one at a time, so that it stays in the cache
        _compress_signed(plane)
    for plane in contrasts:
        _compress(plane)
    return features


def block_features(statistics: Floats) -> Array:
    """Return (statistics, rows, columns) float32, from the residual statistics on those blocks."""
    features = np.array(statistics.transpose(2, 0, 1), np.float32, order="C")
    _compress_signed(features[:COUNT_CHANNEL].reshape(COUNT_CHANNEL, -1))
    features[COUNT_CHANNEL] = np.minimum(features[COUNT_CHANNEL], COMPLETE_FRAMES) / COMPLETE_FRAMES
    return features


def pixel_feature(frame: Picture, expected: Picture) -> Floats:
    """Return (H, W) float32, from which outlines are drawn.

    It is about 0 at a difference of 12 levels.
    """
    difference = largest_difference(frame, expected).astype(np.float32)
    difference += 1
    cv2.log(difference, difference)
    difference -= PIXEL_OFFSET
    return difference


def range_and_excess(plane: Array, other: Floats) -> tuple[Floats, Floats]:
    """Return the plane's range over 3×3 cells, and how far the other lies outside it.

    An edge that has only moved a little, or lost its focus, stays inside.
    """
    low, high = cv2.erode(plane, square(3)), cv2.dilate(plane, square(3))
    return high - low, _positive(np.maximum(other - high, low - other))


def _lost_texture(log_ratio: Floats, log_scene: Array) -> tuple[Floats, Floats]:
    """Return the share of the scene's fine texture that is gone, and its strength.

    The share is found by local regression.

    That share is 0 in a shadow, and 1 behind an object.
    """
    change, texture = (plane - cv2.blur(plane, (3, 3)) for plane in (log_ratio, log_scene))
    lost, power = (cv2.blur(texture * other, (5, 5)) for other in (-change, texture))
    power = _positive(power)  # a running sum can end a little below it
    return (lost / (power + BLANK_POWER)).clip(-1, 2), 4 * np.sqrt(power)


def _compress(plane: Array) -> None:
    """Replace x by log(1 + x) / 2, in place.

    OpenCV's logarithm is three times as fast as NumPy's.
    """
    plane += 1
    cv2.log(plane, plane)
    plane *= 0.5


def _compress_signed(plane: Array) -> None:
    """Compress the magnitudes in place, and keep the signs."""
    signs = plane.view(np.uint32) & SIGN_BIT
    _compress(np.abs(plane, out=plane))
    plane.view(np.uint32)[...] |= signs


def _positive(plane: Array) -> Floats:
    return cv2.threshold(plane, 0, 0, cv2.THRESH_TOZERO)[1]
