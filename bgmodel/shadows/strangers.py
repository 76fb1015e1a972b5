"""Find photos that show someone else, or that lie too far out of line to be aligned.

Relighting would give such a photo the face of the others. Each photo is compared with a broad
combination of the rest, in which a few photos of one stranger cannot vouch for each other. The
thresholds were tuned on mixtures of Yale B's subjects.
"""

import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask

from .alignment import (
    COMPARED_SIDE,
    LIGHT_SIDE,
    can_be_compared,
    combinations_of_others,
    local_contrasts,
    small_grey,
    weighted_correlation,
)
from .relighting import light_overlap

BROAD_RIDGE = 3
# times its median, at which local contrast saturates, so no shadow's edge dominates
SATURATION_RATIO = 3
BLANK_CONTRAST = 1e-4  # A photo with less local contrast in most places shows nobody.
# photos of the nearest brightness, whose typical correlation a photo is held against
PEER_PHOTOS = 15
TELLING_CORRELATION = 0.4  # Below it, the peers are too dark or too varied to tell anything.

# A photo is unlike the rest below the first share of that correlation, if the rest can imitate its
# light. A well-lit photo is so below the second share in any case.
UNLIKE_SHARE, UNRELATED_SHARE = 0.5, 0.15
SAME_LIGHT_OVERLAP = 0.8
DARK_SHARE, WELL_LIT_SHARE = 0.2, 0.6  # of the brightest photo's mean


def unlike_the_rest(photos: list[Array]) -> Mask:
    """Return, for each of the aligned photos, whether it is unlike the others."""
    if not can_be_compared(photos):
        return np.zeros(len(photos), bool)
    small = np.stack([small_grey(photo, COMPARED_SIDE) for photo in photos])
    pairs = [*zip(small, combinations_of_others(small, BROAD_RIDGE), strict=True)]
    fits = np.array([_detail_correlation(*pair) for pair in pairs])
    lights = ([small_grey(each, LIGHT_SIDE) for each in pair] for pair in pairs)
    overlaps = np.array([light_overlap(*pair) for pair in lights])

    means = np.array([photo.mean() for photo in photos])
    peers = np.abs(means - means[:, None]).argsort(axis=1, kind="stable")[:, :PEER_PHOTOS]
    typical = np.median(fits[peers], axis=1)
    is_unlike = (fits < UNLIKE_SHARE * typical) & (overlaps > SAME_LIGHT_OVERLAP)
    is_unlike |= (fits < UNRELATED_SHARE * typical) & (means > WELL_LIT_SHARE * means.max())
    is_unlike &= [np.median(np.abs(local_contrasts(*pair)[0])) > BLANK_CONTRAST for pair in pairs]
    return is_unlike & (typical > TELLING_CORRELATION) & (means > DARK_SHARE * means.max())


def _detail_correlation(photo: Floats, other: Floats) -> float:
    first, second, weights = local_contrasts(photo, other)
    return weighted_correlation(_saturated(first), _saturated(second), weights)


def _saturated(contrast: Floats) -> Floats:
    return np.tanh(contrast / (SATURATION_RATIO * np.median(np.abs(contrast)) + 1e-6))
