"""Evidence from colour: someone who stays in one place has often walked through another.

Where the scene is beyond dispute, the footage itself labels two sets of colours: the scene's, and
those of what passes in front of it. They then speak where the scene is disputed.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask

from .evidence import UNLIKE, Evidence, distance, morphed, tones

BINS = 32  # along the brightness, and along each of two colour differences
HUE_BIN = 4  # tones of a colour difference
BLUR = 0.8  # bins over which a colour is spread
RARE = 1e-4  # share added to each of the scene's bins, since its disputed part has colours too
MARGIN = 7  # cells across the square that a dispute spoils
OTHER_THING = 80  # tones by which two views differ that are hardly one thing in sun and in shade
WEIGHT = 2  # the power of the colours' odds between two such views


def strangeness(views: Array, evidence: Evidence, distances: Array, trust: Floats) -> Floats:
    """−log of the chance, by colour alone, that each cell of each view shows the scene.

    It is 0 for a colour that no passer-by has, however new. The first view is the consensus, and
    `distances` are the frames' from it.
    """
    if evidence.motion is None:  # a few photos do not tell what passes from what stays
        return np.zeros(views[:, 0].shape)
    seen = evidence.well_seen
    foreign = morphed(((distances > UNLIKE) & seen).view(np.uint8), cv2.MORPH_OPEN) > 0
    settled = seen.any(axis=0) & ~_disputed(foreign, seen, trust)
    passing = foreign & settled
    frames, bins = tones(evidence.levels).swapaxes(0, 1), _bins(tones(views).swapaxes(0, 1))
    passers = _shares(_bins(frames[:, passing]), evidence.prior[passing])
    scene = _shares(bins[0, settled])
    return np.log1p(passers[bins] / (scene[bins] + RARE))


def colour_prior(views: Array, strangeness: Floats, confirmations: Floats) -> Floats:
    """The factor on a view's support, where a better confirmed rival looks more like a passer-by.

    It is never below 1: the scene may well have a door in the colour of someone's coat.
    """
    pictures = tones(views)
    apart = np.minimum(distance(pictures[:, None], pictures) / np.float32(OTHER_THING), 1)
    leads = (strangeness - strangeness[:, None]) * np.square(apart)
    return np.exp(WEIGHT * (leads * (confirmations >= confirmations[:, None])).max(axis=1))


def _disputed(foreign: Mask, seen: Mask, trust: Floats) -> Mask:
    """Where something else was at rest, or may have been before the first sight or after the last.

    That may be the scene, and must not be learnt as a passer-by.
    """
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    at_an_end = np.take_along_axis(foreign, np.stack([first, last]), 0).any(axis=0)
    at_rest = trust.sum(axis=0, where=foreign) >= 1
    return cv2.dilate((at_rest | at_an_end).view(np.uint8), np.ones((MARGIN, MARGIN), np.uint8)) > 0


def _bins(colours: Array) -> Integers:
    """The histogram's bin for tones whose first axis is the channels."""
    red, green, blue = np.broadcast_to(colours, (3, *colours.shape[1:])).astype(np.int16)
    brightness = (red + green + blue) // (3 * 256 // BINS)
    hues = ((each - green) // HUE_BIN + BINS // 2 for each in (red, blue))
    return np.ravel_multi_index((brightness, *hues), (BINS,) * 3, mode="clip")


def _shares(bins: Integers, weights: Floats | None = None) -> Floats:
    """A smooth histogram, flat."""
    counts = np.bincount(bins, weights, BINS**3).astype(np.float32)
    spread = cv2.GaussianBlur(np.eye(BINS, dtype=np.float32), (0, 1), BLUR)
    for _ in range(3):  # each turn smooths the first axis, and makes it the last
        counts = counts.reshape(BINS, -1).T @ spread
    return counts.ravel() / (counts.sum() + 1)
