"""The shadow that a thing casts, from one picture alone."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask
from bgmodel.core.morphology import grown, parts, share, thick, touching, window_around

from .interpolation import interpolated
from .plate import DARK_LEVELS, fitting, resized_levels

REACH = 3  # times a thing's size, within which its shadow is looked for
SIDE = 480  # pixels on the long side of that window, at which it is searched
FEET = 0.2  # share of the thing's height, at whose bottom its shadow begins
FAINTEST = 0.025  # of the ground's brightness, that a shadow takes away
UNEVEN = 2.5  # times the ground's own variation, that it takes away at least
CLUTTER = 0.3  # if that is more, there is no plain ground
TINTED = 0.5  # of a shadow's depth, by which its channels may differ
LARGEST = 3.0  # times the thing's area
ON_GROUND = 0.6  # share of a shadow's surroundings that is lit ground


def shadow_of(levels: Array, thing: Mask) -> Mask:
    """(H, W) bool: what begins at the thing's feet, is only darker, and has the ground around it.

    Among clutter none is found, since any dark thing could pass for one.
    """
    shadow = np.zeros_like(thing)
    window = window_around(thing, round(REACH * max(thing[window_around(thing)].shape)))
    shape = thing[window].shape
    size = fitting(shape, min(SIDE, max(shape)))
    body = share(thing[window], size) > 0.1
    rows = window_around(body)[0]
    height = rows.stop - rows.start
    is_low = (np.arange(len(body)) >= rows.stop - 1 - FEET * height)[:, None]
    feet = body & is_low
    around = grown(feet, max(4, 0.6 * height)) & is_low & ~grown(body, 2)
    if not around.any():
        return shadow

    smooth = cv2.GaussianBlur(
        interpolated(resized_levels(levels[window].astype(np.float32), size), ~body), (0, 0), 1.2
    )
    logs = np.log(np.atleast_3d(smooth).clip(0) + DARK_LEVELS)
    ratios = logs - np.median(logs[around], axis=0)
    depth = -ratios.mean(axis=2)
    least = max(FAINTEST, UNEVEN * float(np.median(np.abs(depth[around]))))
    if least > CLUTTER:
        return shadow
    is_grey = np.ptp(ratios, axis=2) < TINTED * np.abs(depth) + least
    is_ground = is_grey & (np.abs(depth) <= least)

    found = np.zeros_like(body)
    dark = thick(is_grey & (depth > least) & ~body, 1)
    for part in parts(touching(dark, grown(feet, 2 + height / 10))):
        rim = grown(part, 4) & ~grown(part | body, 1)
        if part.sum() < LARGEST * body.sum() and is_ground[rim].sum() > ON_GROUND * rim.sum():
            found |= part
    shadow[window] = share(grown(found, 1), shape[::-1]) > 0.3
    return shadow
