"""How much each frame contributes to each cell, once the montage has said what the scene is."""

from functools import partial

import cv2
import numpy as np

from ... import lighting
from ...arrays import Array
from ...frames import box, by_frames, cell_median
from .evidence import TINY, Evidence, distance, filtered, looked_up

SAME = 8  # levels within which a cell shows the background
OBJECT = 30  # levels from which it shows an object rather than a shadow
SOFTNESS = 20  # levels over which a difference grows from harmless to decisive
SURROUNDINGS = 41  # cells across: a person's shadow reaches a third of the picture each way
LIMB = 5  # cells across, within which a part belongs to the object beside it
SHADOW = 15  # cells across which light is averaged, so that noise does not look uneven
EVEN = 10  # times its unevenness at which a gain is corrected by half
CROWDED = 0.05  # the weight of a frame with someone near, against 1 with nobody


def frame_weights(evidence: Evidence, montage: Array) -> Array:
    """(N, rows, columns), summing to 1 in each cell.

    A montage is made of single frames, with their noise and shadows. So the frames that resemble
    it first give a typical thumbnail, and the weights are taken against that.
    """
    typical = cell_median(evidence.levels, _resemblance(evidence, montage))
    weights = _resemblance(evidence, typical)
    return weights / weights.sum(axis=0)


def light_factors(evidence: Evidence, weights: Array, gains: Array) -> Array:
    """The factor that brings each frame to the typical brightness.

    A change of exposure is the same all over the picture, while a shadow that looks like one is
    uneven. So each correction is shrunk, as by a Wiener filter, by the unevenness that remains.
    """
    shares = weights.sum(axis=(1, 2))
    logs = np.log(evidence.levels.mean(axis=1, dtype=np.float32) + lighting.DARK_LEVELS)
    residuals = weights * (logs - (weights * logs).sum(axis=0))
    smooth = box(residuals, SHADOW) / (box(weights, SHADOW) + TINY)
    unevenness = np.einsum("nyx,nyx->n", weights, np.square(smooth)) / (shares + TINY)
    offsets = lighting.typical(gains, shares) - gains
    return np.exp(offsets**3 / (offsets**2 + EVEN**2 * unevenness + TINY))


def _resemblance(evidence: Evidence, scene: Array) -> Array:
    """Equal for all frames that show the scene, so that their noise averages out.

    A frame counts less right beside an object, whose foot may average to the ground's colour. A
    video has frames to spare, so there it counts less far around one too: that keeps shadows,
    reflections and a codec's trails out.
    """
    reach, least = (LIMB, TINY) if evidence.motion is None else (SURROUNDINGS, CROWDED)

    def measure(thumbnails: Array) -> Array:
        distances = distance(thumbnails, scene)
        with_rims = filtered(distances, partial(cv2.dilate, kernel=None), reach=1)
        weights = looked_up(np.exp(-10 * _beyond(SAME)), with_rims)
        company = box(looked_up(_beyond(OBJECT), distances), reach)
        return weights * (least + np.exp(-12 * company))

    return by_frames(measure, evidence.levels) * evidence.prior


def _beyond(levels: int) -> Array:
    """For each distance, from 0 up to `levels` to 1 far beyond."""
    return np.tanh(np.maximum(np.arange(256) - levels, 0) / SOFTNESS)
