"""Weigh how much each frame contributes to each cell, once the montage has chosen the scene."""

import numpy as np

from bgmodel.camera.photometry.gain import LOG_OFFSET
from bgmodel.camera.photometry.states import typical_gain
from bgmodel.core.arrays import Array, Floats
from bgmodel.core.frames import box_filter, per_frame

from .evidence import TINY, Evidence, dilated, distance, looked_up

SAME_LEVELS = 8  # tuned; levels within which a cell shows the background
OBJECT_LEVELS = 30  # tuned; levels from which it shows an object rather than a shadow
LIMB_CELLS = 5  # tuned; cells across, within which a part belongs to the object beside it
AT_REST_LEVELS = 4  # tuned; levels of change between frames, below which an object is at rest
# tuned; share of the picture under resting objects at which a frame's weight is 1/e
LINGERING_SHARE = 0.01
LEAST_WEIGHT = 0.02  # tuned; the weight of a frame that is full of them, which still averages noise
SHADOW_CELLS = 15  # tuned; cells across which light is averaged, so that noise does not look uneven
UNEVENNESS_RATIO = 10  # tuned; times its unevenness at which a gain is corrected by half


def frame_weights(evidence: Evidence, montage: Array, sharpness: Array) -> Array:
    """Return (N, rows, columns) weights, which sum to 1 in each cell."""
    distances = distance(evidence.levels, montage)
    trust = evidence.prior * per_frame(sharpness * _vacancy(evidence, distances))
    weights = trust * _resemblance(distances, _rest(evidence))
    return weights / weights.sum(axis=0)


def light_factors(evidence: Evidence, weights: Floats, gains: Floats) -> Floats:
    """Return the factor that brings each frame to the typical brightness.

    A change of exposure is the same all over the picture, while a shadow that looks like one is
    uneven. So each correction is shrunk, as by a Wiener filter, by the unevenness that remains.
    """
    shares = weights.sum(axis=(1, 2))
    logs = np.log(evidence.levels.mean(axis=1, dtype=np.float32) + LOG_OFFSET)
    residuals = weights * (logs - (weights * logs).sum(axis=0))
    smooth = box_filter(residuals, SHADOW_CELLS) / (box_filter(weights, SHADOW_CELLS) + TINY)
    unevenness = np.einsum("nyx,nyx->n", weights, np.square(smooth)) / (shares + TINY)
    offsets = typical_gain(gains, shares) - gains
    return np.exp(offsets**3 / (offsets**2 + UNEVENNESS_RATIO**2 * unevenness + TINY))


def _rest(evidence: Evidence) -> Floats:
    """Return a map that is near 1 where nothing moves in a cell or beside it.

    For photos, it is 1.
    """
    if evidence.motion is None:
        return np.ones_like(evidence.prior)
    return np.exp(-np.square(np.minimum(dilated(evidence.motion) / AT_REST_LEVELS, 4)))


def _vacancy(evidence: Evidence, distances: Array) -> Floats:
    """Return a weight for each frame, which is near 1 if no object is at rest in it.

    An object changes the picture faintly far beyond its outline: by its shadow, its reflection
    and the camera's response. That averages out while it moves, but not while it stays.
    """
    if evidence.motion is None:
        return np.ones(len(evidence))
    resting = looked_up(_beyond(SAME_LEVELS), distances) * np.exp(
        -box_filter(evidence.motion, 3) / AT_REST_LEVELS
    )
    return LEAST_WEIGHT + np.exp(-np.average(resting, (1, 2), evidence.prior) / LINGERING_SHARE)


def _resemblance(distances: Array, rest: Floats) -> Floats:
    """Return weights that are equal for all frames that show the scene.

    Their noise then averages out.

    A frame counts less near an object, whose foot may average to the ground's colour. Right beside
    an object at rest it hardly counts, since the same sliver of that would be in every frame.
    """
    unlike = looked_up(_beyond(SAME_LEVELS), distances)
    company = box_filter(looked_up(_beyond(OBJECT_LEVELS), distances), LIMB_CELLS)
    return np.exp(-10 * np.maximum(unlike, dilated(unlike * rest)) - 12 * company)


def _beyond(levels: int) -> Floats:
    """Return a table of each distance's excess: 0 up to `levels`, and rising to 1 far beyond."""
    return np.tanh(np.maximum(np.arange(256) - levels, 0) / (OBJECT_LEVELS - SAME_LEVELS))
