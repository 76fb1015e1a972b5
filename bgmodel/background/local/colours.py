"""Draw evidence from colour: someone who stays in one place has often walked through another.

Where the scene is beyond dispute, the footage itself labels two sets of colours: the scene's, and
those of what passes in front of it. They then speak where the scene is disputed.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask

from .evidence import UNLIKE_DISTANCE, Evidence, distance, log_intensities, morphed

BINS = 32  # along the brightness, and along each of two colour differences
HUE_BIN_WIDTH = 4  # tuned; tones of a colour difference
BLUR_BINS = 0.8  # tuned; bins over which a colour is spread
# tuned; share added to each of the scene's bins, since its disputed part has colours too
RARE_SHARE = 1e-4
MARGIN_CELLS = 7  # tuned; cells across the square that a dispute spoils
# tuned; tones by which two views differ that are hardly one surface in sun and in shade
OTHER_OBJECT_DISTANCE = 80
ODDS_EXPONENT = 2  # tuned; the power of the colours' odds between two such views


def negative_log_likelihood(
    views: Array, evidence: Evidence, distances: Array, trust: Floats
) -> Floats:
    """Return the negative log-likelihood, by colour alone, that each cell of each view is scene.

    It is 0 for a colour that no passer-by has, however new. The first view is the consensus, and
    `distances` are the frames' from it.
    """
    if evidence.motion is None:  # a few photos do not tell what passes from what stays
        return np.zeros(views[:, 0].shape)
    seen = evidence.well_seen
    foreign = morphed(((distances > UNLIKE_DISTANCE) & seen).view(np.uint8), cv2.MORPH_OPEN) > 0
    settled = seen.any(axis=0) & ~_disputed(foreign, seen, trust)
    passing = foreign & settled
    frames, bins = (
        log_intensities(evidence.levels).swapaxes(0, 1),
        _bins(log_intensities(views).swapaxes(0, 1)),
    )
    passers = _shares(_bins(frames[:, passing]), evidence.prior[passing])
    scene = _shares(bins[0, settled])
    return np.log1p(passers[bins] / (scene[bins] + RARE_SHARE))


def colour_prior(views: Array, unlikeliness: Floats, confirmations: Floats) -> Floats:
    """Return the factor on each view's support.

    It applies where a better confirmed view looks more like a passer-by.

    It is never below 1: the scene may well have a door in the colour of someone's coat.
    """
    pictures = log_intensities(views)
    apart = np.minimum(distance(pictures[:, None], pictures) / np.float32(OTHER_OBJECT_DISTANCE), 1)
    leads = (unlikeliness - unlikeliness[:, None]) * np.square(apart)
    return np.exp(ODDS_EXPONENT * (leads * (confirmations >= confirmations[:, None])).max(axis=1))


def _disputed(foreign: Mask, seen: Mask, trust: Floats) -> Mask:
    """Return where something else was at rest.

    That includes where it may have been before the first frame or after the last.

    That may be the scene, and must not be learnt as a passer-by.
    """
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    at_an_end = np.take_along_axis(foreign, np.stack([first, last]), 0).any(axis=0)
    at_rest = trust.sum(axis=0, where=foreign) >= 1
    return (
        cv2.dilate(
            (at_rest | at_an_end).view(np.uint8), np.ones((MARGIN_CELLS, MARGIN_CELLS), np.uint8)
        )
        > 0
    )


def _bins(colours: Array) -> Integers:
    """Return the histogram's bin for log intensities whose first axis is the channels."""
    red, green, blue = np.broadcast_to(colours, (3, *colours.shape[1:])).astype(np.int16)
    brightness = (red + green + blue) // (3 * 256 // BINS)
    hues = ((each - green) // HUE_BIN_WIDTH + BINS // 2 for each in (red, blue))
    return np.ravel_multi_index((brightness, *hues), (BINS,) * 3, mode="clip")


def _shares(bins: Integers, weights: Floats | None = None) -> Floats:
    """Return a smoothed histogram of the bins, as a flat array of shares."""
    counts = np.bincount(bins, weights, BINS**3).astype(np.float32)
    spread = cv2.GaussianBlur(np.eye(BINS, dtype=np.float32), (0, 1), BLUR_BINS)
    for _ in range(3):  # each turn smooths the first axis, and makes it the last
        counts = counts.reshape(BINS, -1).T @ spread
    return counts.ravel() / (counts.sum() + 1)
