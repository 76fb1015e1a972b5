"""A soft alpha for a mask, and the objects' own colours where they mix with the scene.

A pixel is I = αF + (1 − α)B. The background B is known, and the colour F is carried outwards from
deeper within the object. That leaves α, which is fitted by least squares (Smith and Blinn, 1996).
Where F is too like B to tell, or does not explain I, α leans on the mask instead.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, cast
from bgmodel.core.morphology import clusters, marked, seeded, square
from bgmodel.foreground.results import Foreground

BAND, NARROWEST = 1 / 160, 5  # of the long side, and in pixels: how far an edge may be soft
DEEPEST = 2.0  # bands, from which a pixel is sure to be pure
NOISE = 3.0  # levels
SCATTER = 0.5  # share of the variance of nearby colours by which F is in doubt
MISFIT = 3.0  # weight of the part of I that no mix of F and B explains
STANDS_OUT = 1.5  # times the background's error, from which a change beyond the mask counts
SMOOTHING = 6.0  # how readily an uncertain α gives way to those around it
FAINT = 0.04  # an α that is taken for 0, or so near to 1
RIDGE = 0.05  # α² below which a pixel's own colour counts for little


@dataclass(frozen=True)
class Matte:
    alpha: Floats  # (H, W) float32, from 0 to 1
    colours: Array  # as the frame, not premultiplied. A pixel beyond the objects, they are black.


def matte(result: Foreground) -> Matte:
    mask, frame, levels = result.mask, result.frame, result._context.levels
    alpha, colours = np.zeros(mask.shape, np.float32), np.zeros_like(frame)
    band = max(NARROWEST, round(BAND * max(mask.shape)))
    for box in clusters(mask, 2 * band):
        seen, scene = (
            np.atleast_3d(levels.apply(each[box])).astype(np.float32)
            for each in (frame, result.background)
        )
        alpha[box], correction = _unmixed(seen, scene, mask[box], band)
        near = cv2.dilate(marked(alpha[box] > 0), square(3)) > 0  # or chroma would darken edges
        unmixed = frame[box] + (correction * levels.step).reshape(frame[box].shape)
        colours[box][near] = cast(unmixed[near], frame.dtype)
    return Matte(alpha, colours)


def _unmixed(seen: Floats, scene: Array, mask: ByteMask, band: int) -> tuple[Floats, Floats]:
    """α, and what to add to the frame to get F."""
    depth, gap = (cv2.distanceTransform(each, cv2.DIST_L2, 3) for each in (mask, ~mask))
    soft = (depth < band) & (gap < 2 * band)
    colour, scatter = (each[soft] for each in _object_colours(seen, scene, depth, band))
    error = _background_error(seen - scene, gap, band)[soft]
    change, contrast = seen[soft] - scene[soft], colour - scene[soft]
    prior = cv2.GaussianBlur(mask, (0, 0), 0.8)[soft] / np.float32(255)
    fitted, certainty = _fit(change, contrast, scatter, error, prior)

    alpha = (mask > 0).astype(np.float32)
    alpha[soft] = fitted
    fitted += (1 - certainty) * (cv2.GaussianBlur(alpha, (0, 0), 1)[soft] - fitted)
    fitted = ((fitted - FAINT) / (1 - 2 * FAINT)).clip(0, 1)
    # Towards both sides of the band, the mask gains its say gradually.
    alpha[soft] = fitted.clip(2 * depth[soft] / band - 1, 2 - gap[soft] / band)
    alpha *= seeded(marked(alpha > 0), mask > 0) > 0

    share, correction = alpha[soft, None], np.zeros_like(seen)
    trust = share * (1 + RIDGE) / (share**2 + RIDGE)
    correction[soft] = colour + trust * (change - share * contrast) - seen[soft]
    return alpha, correction


def _fit(
    change: Floats, contrast: Floats, scatter: Floats, error: Floats, prior: Floats
) -> tuple[Floats, Floats]:
    """α of n pixels, and how certain that is, from (n, C) I − B and F − B and their variances."""
    along, power = (change * contrast).sum(axis=1), np.square(contrast).sum(axis=1)
    misfit = np.square(change).sum(axis=1) - along**2 / (power + NOISE**2)
    doubt = NOISE**2 + SCATTER * scatter + MISFIT * misfit
    alpha = ((along + doubt * prior) / (power + doubt)).clip(0, 1)
    # Beyond the mask, a pixel must stand out from what the background gets wrong nearby.
    alpha *= np.maximum(prior > 0.2, (along / np.sqrt((power + 1) * error) - STANDS_OUT).clip(0, 1))
    return alpha, power / (power + SMOOTHING * (doubt + error))


def _object_colours(seen: Floats, scene: Array, depth: Floats, band: int) -> tuple[Array, Array]:
    """The mean and variance of the colours nearby. Deep pixels are least mixed, so count most."""
    weight = np.square(np.square(np.minimum(depth / band, DEEPEST)))[..., None]
    moments = np.dstack(
        [weight * seen, weight * np.square(seen).sum(axis=2, keepdims=True), weight]
    )
    near, far = (_smoothed(moments, side) for side in (band | 1, 3 * band | 1))
    sums = near + 0.1 * far
    means = sums[..., :-1] / np.maximum(sums[..., -1:], 1e-12)
    colour = np.where(sums[..., -1:] > 1e-10, means[..., :-1], scene)
    return colour, np.maximum(means[..., -1] - np.square(colour).sum(axis=2), 0)


def _background_error(change: Floats, gap: Floats, band: int) -> Array:
    """The mean squared change in the scene nearby, where no object can be."""
    clear = (gap >= band).astype(np.float32)
    sums = _smoothed(np.dstack([clear * np.square(change).sum(axis=2), clear]), 2 * band + 1)
    return np.maximum(sums[..., 0], 0) / np.maximum(sums[..., 1], 1e-3) + 1


def _smoothed(planes: Array, side: int) -> Floats:
    return cv2.blur(cv2.blur(planes, (side, side)), (side, side))
