"""Each frame's gain, and the choice of one lighting state for the whole picture.

Gains are natural logarithms: 0.1 is about 10% brighter.
"""

import numpy as np

from ..core.arrays import Array
from ..core.medians import median
from ..frames import box, by_frames, cell_median

LOG_OFFSET = 2  # added before a logarithm, so that noise in black does not count as texture
CLIPPED_LEVEL = 245  # from here a value no longer follows the light
FLAT = 0.01  # log contrast between neighbouring cells that noise alone gives
FEATURELESS = 3e-3  # trust in a cell that is blank in both, so that a blank scene has a gain too
RECOGNISED = 1e-3  # mean trust below which a gain would be chance
GAIN_CELLS = 1000  # that are enough for the median of the ratios
STATE_WIDTH = 0.25  # gains this near to each other are one lighting state


def log_gains(cells: Array, reference: Array, unknown: float = 0) -> Array:
    """How much brighter each frame is than the reference thumbnail.

    Light scales a texture and an occluder replaces it. So this is the median ratio of the
    cells, each weighted by how well the reference's texture cancels out of the ratio there.
    A frame in which nothing of the reference is recognised gets `unknown`.
    """
    reference_grey = _grey(reference)
    log_reference = np.log(reference_grey + LOG_OFFSET)
    texture = _texture(log_reference)
    stride = texture.size // (2 * GAIN_CELLS) * 2 + 1  # odd, so that columns take turns

    def measure(batch: Array) -> Array:
        grey = _grey(batch)
        ratio = np.log(grey + LOG_OFFSET) - log_reference
        remaining = _texture(ratio)
        cancelled = np.clip((texture - remaining) / (texture + FLAT), 0, 1)
        trust = np.square(np.square(cancelled))
        trust *= (grey < CLIPPED_LEVEL) & (reference_grey < CLIPPED_LEVEL)
        trust += FEATURELESS * (remaining < 3 * FLAT)
        gain = middle(*(each.reshape(len(batch), -1)[:, ::stride] for each in (ratio, trust)))
        return np.where(trust.mean(axis=(1, 2)) > RECOGNISED, gain, unknown)

    return by_frames(measure, cells)


def _grey(cells: Array) -> Array:
    return np.maximum(cells.sum(axis=-3, dtype=np.float32), 0) / np.float32(cells.shape[-3])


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
    chosen = np.take_along_axis(order, position, -1)
    return np.take_along_axis(values, chosen, -1)[..., 0]


def first_log_gains(cells: Array) -> Array:
    """Gains against the prevailing lighting state, before any background is known."""
    means = cells.mean(axis=(1, 2, 3), keepdims=True) + 1
    levelled = (cells * (median(means.reshape(-1, 1)) / means) + 0.5).clip(0, 255).astype(np.uint8)
    gain = log_gains(cells, cell_median(levelled, np.ones_like(cells[:, 0])), unknown=np.nan)
    known = gain[~np.isnan(gain)]
    return np.nan_to_num(gain - prevailing_gain(known)) if len(known) else np.zeros_like(gain)


def prevailing_gain(gain: Array) -> Array:
    """The gain of the lighting state that counts most, by its frames and its brightness.

    So a lit room beats a dark one, unless it is rare.
    """
    company = np.exp(-0.5 * ((gain[:, None] - gain) / STATE_WIDTH) ** 2).sum(axis=1)
    state = gain[np.argmax(company * np.exp(gain))]
    return middle(gain, state_weights(gain - state))


def state_weights(gain: Array) -> Array:
    """A frame's weight by its distance from the chosen state. It never reaches 0."""
    return (1 + (gain / STATE_WIDTH) ** 2) ** -2


def relit_levels(levels: Array, factor: Array) -> Array:
    """The levels in light that is `factor` times as strong. A burnt-out value stays so."""
    return np.where(levels > CLIPPED_LEVEL, np.maximum(factor, 1), factor) * levels


def typical_gain(gain: Array, shares: Array) -> Array:
    """The gain of the mean brightness in the lighting state that has the largest share.

    Frames may have a gain for each channel, and so then has the result.
    """
    overall = gain.reshape(len(gain), -1).mean(axis=1)
    weights = shares * state_weights(overall - middle(overall, shares))
    return np.log(np.average(np.exp(gain), 0, weights))
