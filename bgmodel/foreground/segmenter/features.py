"""The network's inputs. Training calls the same functions, so a change here needs new weights.

Contrasts go in as logarithms. A difference of two is then their ratio, which is the same for faint
footage as for strong.
"""

import cv2
import numpy as np

from ...core.arrays import Array, Picture
from ..model.comparison import largest_difference, magnitude
from ..model.residuals import COUNT
from ..morphology import gradient, square

FEATURES = 16
DARK = 4  # levels added before a ratio, so that noise in black does not count
RATIO_LEVELS = 64  # that stand for a log ratio of 1
BLANK = 0.05  # squared levels of texture, below which there is none to lose
MANY = 12  # frames, from which a block's statistics count as complete


def cell_features(frame: Array, expected: Array) -> Array:
    """(FEATURES, rows, columns) float32, from the planes of a frame and of its background."""
    features = np.zeros((FEATURES, *frame.shape[1:]), np.float32)
    plain, signed, contrasts = features[:3], features[3:7], features[7:]
    seen, scene = frame[0], expected[0]
    plain[0], plain[1] = seen / 128 - 1, scene / 128 - 1

    lit = np.maximum(scene, 0) + DARK
    ratio = (np.maximum(seen, 0) + DARK) / lit
    signed[0] = RATIO_LEVELS * np.log(ratio)
    plain[2], contrasts[8] = _lost_texture(signed[0], RATIO_LEVELS * np.log(lit))
    np.subtract(frame, expected, out=signed[1 : 1 + len(frame)])

    contrasts[0] = np.abs(signed[1])
    contrasts[1] = gradient(signed[0])  # light scales a texture, so that this stays low
    contrasts[2], contrasts[3] = range_and_excess(scene, seen)
    contrasts[4], contrasts[5] = range_and_excess(seen, scene)
    if len(frame) > 1:
        contrasts[6] = magnitude(signed[2:])
        contrasts[7] = magnitude(frame[1:] - expected[1:] * ratio)  # which no shadow explains

    np.copysign(_compressed(np.abs(signed)), signed, out=signed)
    _compressed(contrasts)
    return features


def block_features(statistics: Array) -> Array:
    """(STATISTICS, rows, columns) float32, from the residual statistics on those blocks."""
    planes = np.ascontiguousarray(statistics.transpose(2, 0, 1))
    features = np.copysign(_compressed(np.abs(planes)), planes)
    features[COUNT] = np.minimum(planes[COUNT], MANY) / MANY
    return features


def pixel_feature(frame: Picture, expected: Picture) -> Array:
    """(H, W) float32, from which outlines are drawn at full resolution. About 0 at 12 levels."""
    return 2 * _compressed(largest_difference(frame, expected).astype(np.float32)) - 2.5


def range_and_excess(plane: Array, other: Array) -> tuple[Array, Array]:
    """The plane's range over 3×3 cells, and how far the other lies outside it.

    An edge that has only moved a little, or lost its focus, stays inside.
    """
    low, high = cv2.erode(plane, square(3)), cv2.dilate(plane, square(3))
    return high - low, np.maximum(np.maximum(other - high, low - other), 0)


def _lost_texture(log_ratio: Array, log_scene: Array) -> tuple[Array, Array]:
    """The share of the scene's fine texture that is gone, by local regression, and its strength.

    That share is 0 in a shadow, and 1 behind an object.
    """
    change, texture = (plane - cv2.blur(plane, (3, 3)) for plane in (log_ratio, log_scene))
    lost, power = (cv2.blur(texture * other, (5, 5)) for other in (-change, texture))
    power = np.maximum(power, 0)  # a running sum can end a little below it
    return (lost / (power + BLANK)).clip(-1, 2), 4 * np.sqrt(power)


def _compressed(levels: Array) -> Array:
    """In place."""
    levels += 1
    np.log(levels, out=levels)
    levels *= 0.5
    return levels
