"""A soft alpha for a mask, and the objects' own colours where they mix with the scene.

A pixel is I = αF + (1 − α)B. The background B is known, and the colour F is carried outwards from
deeper within the object. That leaves α, which is fitted by least squares (Smith and Blinn, 1996).
Where F is too like B to tell, or does not explain I, α leans on the mask instead.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array, cast
from ..foreground.morphology import clusters, marked, square
from ..foreground.results import Foreground

BAND, NARROWEST = 1 / 160, 5  # of the long side, and in pixels: how far an edge may be soft
NOISE = 3.0  # levels
SCATTER = 0.5  # share of the variance of nearby colours by which F is in doubt
MISFIT = 3.0  # weight of the part of I that no mix of F and B explains
FAINT = 0.04  # an α that is taken for 0, or so near to 1
RIDGE = 0.05  # α² below which a pixel's own colour counts for little


@dataclass(frozen=True)
class Matte:
    alpha: Array  # (H, W) float32, from 0 to 1
    colours: Array  # as the frame, not premultiplied. Beyond the soft band they are black.


def matte(result: Foreground) -> Matte:
    mask, frame, levels = result.mask, result.frame, result._context.levels
    alpha, colours = np.zeros(mask.shape, np.float32), np.zeros_like(frame)
    band = max(NARROWEST, round(BAND * max(mask.shape)))
    for box in clusters(mask, 2 * band):
        seen, scene = (
            np.atleast_3d(levels.apply(each[box])).astype(np.float32)
            for each in (frame, result.background)
        )
        own, correction, near = _unmixed(seen, scene, mask[box], band)
        unmixed = frame[box] + (correction * levels.step).reshape(frame[box].shape)
        alpha[box] = own
        colours[box][near] = cast(unmixed[near], frame.dtype)
    return Matte(alpha, colours)


def _unmixed(seen: Array, scene: Array, mask: Array, band: int) -> tuple[Array, Array, Array]:
    """α, what to add to the frame to get F, and the pixels that are in or near the object."""
    depth, gap = (cv2.distanceTransform(each, cv2.DIST_L2, 3) for each in (mask, ~mask))
    depth = np.minimum(depth, band)
    colour, variance = _object_colours(seen, scene, depth, band)

    soft = (depth < band) & (gap < 2 * band)
    change, contrast = seen[soft] - scene[soft], colour[soft] - scene[soft]
    along, power = (change * contrast).sum(axis=1), np.square(contrast).sum(axis=1)
    misfit = np.square(change).sum(axis=1) - along**2 / (power + NOISE**2)
    doubt = NOISE**2 + SCATTER * variance[soft] + MISFIT * misfit
    prior = cv2.GaussianBlur(mask, (0, 0), 0.8)[soft] / np.float32(255)
    fitted = (along + doubt * prior) / (power + doubt)
    fitted = ((fitted - FAINT) / (1 - 2 * FAINT)).clip(0, 1)
    # Towards both sides of the band, the mask gains its say gradually.
    least, most = 2 * depth[soft] / band - 1, 2 - gap[soft] / band
    fitted = fitted.clip(least, most).astype(np.float32)

    alpha, correction = (mask > 0).astype(np.float32), np.zeros_like(seen)
    alpha[soft], share = fitted, fitted[:, None]
    trust = share * (1 + RIDGE) / (share**2 + RIDGE)
    correction[soft] = colour[soft] + trust * (change - share * contrast) - seen[soft]
    return alpha, correction, cv2.dilate(marked(alpha > 0), square(3)) > 0


def _object_colours(seen: Array, scene: Array, depth: Array, band: int) -> tuple[Array, Array]:
    """The mean and variance of the colours nearby. Deep pixels are least mixed, so count most."""
    weight = np.square(np.square(depth / band))[..., None]
    moments = np.dstack(
        [weight * seen, weight * np.square(seen).sum(axis=2, keepdims=True), weight]
    )
    near, far = (_smoothed(moments, side) for side in (band | 1, 2 * band + 1))
    sums = near + 0.01 * far
    means = sums[..., :-1] / np.maximum(sums[..., -1:], 1e-12)
    colour = np.where(sums[..., -1:] > 1e-10, means[..., :-1], scene)
    return colour, np.maximum(means[..., -1] - np.square(colour).sum(axis=2), 0)


def _smoothed(planes: Array, side: int) -> Array:
    return cv2.blur(cv2.blur(planes, (side, side)), (side, side))
