"""Compute a soft alpha for a mask, and the objects' own colours where they mix with the scene.

A pixel is I = αF + (1 − α)B. The background B is known, and the colour F is carried outwards from
deeper within the object. That leaves α, which is fitted by least squares (Smith and Blinn, 1996).
Where F is too like B to tell, or does not explain I, α leans on the mask instead.
"""

from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, cast
from bgmodel.core.morphology import byte_mask, clusters, seeded, square
from bgmodel.foreground.results import Foreground

# tuned; of the long side, and in pixels: how far an edge may be soft
BAND_SHARE, NARROWEST_BAND = 1 / 160, 5
PURE_DEPTH = 2.0  # tuned; bands, from which a pixel is sure to be pure
COLOUR_NOISE_LEVELS = 3.0  # tuned; levels
SCATTER_SHARE = 0.5  # tuned; share of the variance of nearby colours by which F is in doubt
MISFIT_WEIGHT = 3.0  # tuned; weight of the part of I that no mix of F and B explains
# tuned; times the background's error, from which a change beyond the mask counts
STANDS_OUT_RATIO = 1.5
SMOOTHING_WEIGHT = 6.0  # tuned; how readily an uncertain α gives way to those around it
NEGLIGIBLE_ALPHA = 0.04  # tuned; an α that is taken for 0, or so near to 1
RIDGE_WEIGHT = 0.05  # tuned; α² below which a pixel's own colour counts for little


@dataclass(frozen=True)
class Matte:
    """A matte holds the objects' opacity and their unmixed colours."""

    alpha: Floats  # (H, W) float32, from 0 to 1
    colours: Array  # as the frame, not premultiplied. A pixel beyond the objects, they are black.


def matte(result: Foreground) -> Matte:
    """Compute the matte of one frame's objects."""
    mask, frame, levels = result.mask, result.frame, result._context.levels
    alpha, colours = np.zeros(mask.shape, np.float32), np.zeros_like(frame)
    band = max(NARROWEST_BAND, round(BAND_SHARE * max(mask.shape)))
    for box in clusters(mask, 2 * band):
        seen, scene = (
            np.atleast_3d(levels.apply(each[box])).astype(np.float32)
            for each in (frame, result.background)
        )
        alpha[box], correction = _unmixed(seen, scene, mask[box], band)
        near = cv2.dilate(byte_mask(alpha[box] > 0), square(3))  # or chroma would darken edges
        unmixed = frame[box] + (correction * levels.step).reshape(frame[box].shape)
        colours[box] = cv2.copyTo(cast(unmixed, frame.dtype), near, colours[box].copy())
    return Matte(alpha, colours)


def _unmixed(seen: Floats, scene: Array, mask: ByteMask, band: int) -> tuple[Floats, Floats]:
    """Return α, and what to add to the frame to get F."""
    depth, gap = (cv2.distanceTransform(each, cv2.DIST_L2, 3) for each in (mask, ~mask))
    soft = np.flatnonzero((depth < band) & (gap < 2 * band))
    mixed, behind = _at(seen, soft), _at(scene, soft)
    colour, scatter = _object_colours(seen, depth, band, soft, behind)
    error = _background_error(seen - scene, gap, band, soft)
    change, contrast = mixed - behind, colour - behind
    prior = _at(cv2.GaussianBlur(mask, (0, 0), 0.8), soft) / np.float32(255)
    fitted, certainty = _fit(change, contrast, scatter, error, prior)

    alpha = (mask > 0).astype(np.float32)
    alpha.put(soft, fitted)
    fitted += (1 - certainty) * (_at(cv2.GaussianBlur(alpha, (0, 0), 1), soft) - fitted)
    fitted = ((fitted - NEGLIGIBLE_ALPHA) / (1 - 2 * NEGLIGIBLE_ALPHA)).clip(0, 1)
    # Towards both sides of the band, the mask gains its say gradually.
    alpha.put(soft, fitted.clip(2 * _at(depth, soft) / band - 1, 2 - _at(gap, soft) / band))
    alpha *= seeded(byte_mask(alpha > 0), mask > 0) > 0

    share = _at(alpha, soft)[:, None]
    trust = share * (1 + RIDGE_WEIGHT) / (share**2 + RIDGE_WEIGHT)
    correction = np.zeros((mask.size, seen.shape[2]), np.float32)
    correction[soft] = colour + trust * (change - share * contrast) - mixed
    return alpha, correction.reshape(seen.shape)


def _fit(
    change: Floats, contrast: Floats, scatter: Floats, error: Floats, prior: Floats
) -> tuple[Floats, Floats]:
    """Return α and its certainty for n pixels, from (n, C) I − B and F − B and their variances."""
    along, power = _dot(change, contrast), _dot(contrast, contrast)
    misfit = _dot(change, change) - along**2 / (power + COLOUR_NOISE_LEVELS**2)
    doubt = COLOUR_NOISE_LEVELS**2 + SCATTER_SHARE * scatter + MISFIT_WEIGHT * misfit
    alpha = ((along + doubt * prior) / (power + doubt)).clip(0, 1)
    # Beyond the mask, a pixel must stand out from what the background gets wrong nearby.
    alpha *= np.maximum(
        prior > 0.2, (along / np.sqrt((power + 1) * error) - STANDS_OUT_RATIO).clip(0, 1)
    )
    return alpha, power / (power + SMOOTHING_WEIGHT * (doubt + error))


def _object_colours(
    seen: Floats, depth: Floats, band: int, places: Array, behind: Floats
) -> tuple[Array, Array]:
    """Return the mean and variance of the colours near these places.

    Deep pixels are least mixed, so count most. With none nearby, the colour is the scene's.
    """
    weight = np.square(np.square(np.minimum(depth / band, PURE_DEPTH)))
    moments = cv2.merge([weight * each for each in (*cv2.split(seen), _dot(seen, seen), 1)])
    near, far = (_at(_smoothed(moments, side), places) for side in (band | 1, 3 * band | 1))
    sums = near + 0.1 * far
    means = sums[:, :-1] / np.maximum(sums[:, -1:], 1e-12)
    colour = np.where(sums[:, -1:] > 1e-10, means[:, :-1], behind)
    return colour, np.maximum(means[:, -1] - _dot(colour, colour), 0)


def _background_error(change: Floats, gap: Floats, band: int, places: Array) -> Array:
    """Return the mean squared change in the scene near these places, where no object can be."""
    clear = (gap >= band).astype(np.float32)
    sums = _at(_smoothed(cv2.merge([clear * _dot(change, change), clear]), 2 * band + 1), places)
    return np.maximum(sums[:, 0], 0) / np.maximum(sums[:, 1], 1e-3) + 1


def _smoothed(planes: Array, side: int) -> Floats:
    return cv2.blur(cv2.blur(planes, (side, side)), (side, side))


def _at(picture: Array, places: Array) -> Array:
    """Return a picture's pixels at these flat indices."""
    return picture.reshape(-1, *picture.shape[2:]).take(places, axis=0)


def _dot(first: Array, second: Array) -> Array:
    """Return the dot product over the channels. NumPy's own sum is slow on so short an axis."""
    return reduce(np.add, np.moveaxis(first * second, -1, 0))
