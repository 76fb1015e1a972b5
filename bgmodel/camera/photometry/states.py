"""Choose one lighting state for the whole picture, from the frames' (N,) log gains."""

import numpy as np

from bgmodel.core.arrays import Floats, Thumbnail
from bgmodel.core.frames import cell_median
from bgmodel.core.medians import median, weighted_median_of_rows

from .gain import log_gains

STATE_WIDTH = 0.25  # tuned; gains this near to each other are one lighting state


def first_log_gains(cells: Thumbnail) -> Floats:
    """Return gains against the prevailing lighting state, before any background is known."""
    means = cells.mean(axis=(1, 2, 3), keepdims=True) + 1
    levelled = (cells * (median(means.reshape(-1, 1)) / means) + 0.5).clip(0, 255).astype(np.uint8)
    gain = log_gains(cells, cell_median(levelled, np.ones_like(cells[:, 0])), unknown=np.nan)
    known = gain[~np.isnan(gain)]
    return np.nan_to_num(gain - prevailing_gain(known)) if len(known) else np.zeros_like(gain)


def prevailing_gain(gain: Floats) -> Floats:
    """Return the gain of the lighting state that counts most, by its frames and its brightness.

    So a lit room beats a dark one, unless it is rare.
    """
    company = np.exp(-0.5 * ((gain[:, None] - gain) / STATE_WIDTH) ** 2).sum(axis=1)
    state = gain[np.argmax(company * np.exp(gain))]
    return weighted_median_of_rows(gain, state_weights(gain - state))


def state_weights(gain: Floats) -> Floats:
    """Return a frame's weight by its distance from the chosen state. It never reaches 0."""
    return (1 + (gain / STATE_WIDTH) ** 2) ** -2


def typical_gain(gain: Floats, shares: Floats) -> Floats:
    """Return the gain of the mean brightness in the lighting state that has the largest share.

    Frames may have a gain for each channel, and so then has the result.
    """
    overall = gain.reshape(len(gain), -1).mean(axis=1)
    weights = shares * state_weights(overall - weighted_median_of_rows(overall, shares))
    return np.log(np.average(np.exp(gain), 0, weights))
