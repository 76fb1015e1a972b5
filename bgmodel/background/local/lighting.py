"""Each frame's gain, and the choice of one lighting state for the whole picture.

Gains are natural logarithms: 0.1 is about 10% brighter.
"""

import numpy as np

from ...arrays import Array
from .cells import box, cell_median

DARK_LEVELS = 2  # added before a logarithm, so that noise in black does not count as texture
CLIPPED_LEVEL = 245  # from here a cell no longer follows the light
FLAT = 0.01  # log contrast between neighbouring cells that noise alone gives
FEATURELESS = 1e-3  # the least trust in a cell, so that a blank scene is judged by most of it
STATE_WIDTH = 0.25  # gains this near to each other are one lighting state


def gains(cells: Array, reference: Array) -> Array:
    """How much brighter each frame is than the reference thumbnail.

    Light scales a texture and an occluder replaces it. So this is the median ratio of the
    cells, each weighted by how well the reference's texture cancels out of the ratio there.
    """
    grey, reference_grey = cells.mean(axis=1), reference.mean(axis=0)
    log_reference = np.log(reference_grey + DARK_LEVELS)
    ratio = np.log(grey + DARK_LEVELS) - log_reference
    texture = _texture(log_reference)
    cancelled = np.clip((texture - _texture(ratio)) / (texture + FLAT), 0, 1)
    trust = np.square(np.square(cancelled))
    trust *= (grey < CLIPPED_LEVEL) & (reference_grey < CLIPPED_LEVEL)
    trust += FEATURELESS
    return middle(ratio.reshape(len(cells), -1), trust.reshape(len(cells), -1))


def _texture(logs: Array) -> Array:
    steps = np.zeros_like(logs)
    across, down = np.abs(np.diff(logs, axis=-1)), np.abs(np.diff(logs, axis=-2))
    steps[..., 1:] += across
    steps[..., :-1] += across
    steps[..., 1:, :] += down
    steps[..., :-1, :] += down
    return box(steps, 3) / 2


def middle(values: Array, weights: Array) -> Array:
    """The weighted median along the last axis."""
    order = np.argsort(values, axis=-1)
    mass = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
    position = (mass < mass[..., -1:] / 2).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, position, -1), -1)[..., 0]


def first_gains(cells: Array) -> Array:
    """Gains against the prevailing lighting state, before any background is known.

    A state counts by its frames and its brightness, so a lit room beats a dark one unless it is
    rare.
    """
    means = cells.mean(axis=(1, 2, 3), keepdims=True) + 1
    levelled = cells * (np.median(means) / means)
    gain = gains(cells, cell_median(levelled, np.ones_like(cells[:, 0])))
    company = np.exp(-0.5 * ((gain[:, None] - gain) / STATE_WIDTH) ** 2).sum(axis=1)
    state = gain[np.argmax(company * np.exp(gain))]
    return np.asarray(gain - middle(gain, nearness(gain - state)))


def nearness(gain: Array) -> Array:
    """A frame's weight by its distance from the chosen state. It never reaches 0."""
    return np.asarray((1 + (gain / STATE_WIDTH) ** 2) ** -2)
