"""Find the shadow that an object casts, from one picture alone."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask
from bgmodel.core.morphology import covered_share, grown, parts, thick, touching, window_around

from .interpolation import interpolated
from .plate import DARK_LEVELS, fitting, resized_levels

REACH_RATIO = 3  # tuned; times an object's size, within which its shadow is looked for
SEARCH_SIDE = 480  # pixels on the long side of that window, at which it is searched
FEET_SHARE = 0.2  # tuned; share of the object's height, at whose bottom its shadow begins
FAINTEST_DEPTH = 0.025  # tuned; of the ground's brightness, that a shadow takes away
UNEVENNESS_RATIO = 2.5  # tuned; times the ground's own variation, that it takes away at least
CLUTTER_DEPTH = 0.3  # tuned; if that is more, there is no plain ground
TINT_SHARE = 0.5  # tuned; of a shadow's depth, by which its channels may differ
LARGEST_AREA_RATIO = 3.0  # tuned; times the object's area
ON_GROUND_SHARE = 0.6  # tuned; share of a shadow's surroundings that is lit ground


def shadow_of(levels: Array, figure: Mask) -> Mask:
    """Return an (H, W) mask of what begins at the feet, is only darker, and has ground around it.

    Among clutter none is found, since any dark object could pass for one.
    """
    shadow = np.zeros_like(figure)
    window = window_around(figure, round(REACH_RATIO * max(figure[window_around(figure)].shape)))
    shape = figure[window].shape
    size = fitting(shape, min(SEARCH_SIDE, max(shape)))
    body = covered_share(figure[window], size) > 0.1
    rows = window_around(body)[0]
    height = rows.stop - rows.start
    is_low = (np.arange(len(body)) >= rows.stop - 1 - FEET_SHARE * height)[:, None]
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
    least = max(FAINTEST_DEPTH, UNEVENNESS_RATIO * float(np.median(np.abs(depth[around]))))
    if least > CLUTTER_DEPTH:
        return shadow
    is_grey = np.ptp(ratios, axis=2) < TINT_SHARE * np.abs(depth) + least
    is_ground = is_grey & (np.abs(depth) <= least)

    found = np.zeros_like(body)
    dark = thick(is_grey & (depth > least) & ~body, 1)
    for part in parts(touching(dark, grown(feet, 2 + height / 10))):
        rim = grown(part, 4) & ~grown(part | body, 1)
        if (
            part.sum() < LARGEST_AREA_RATIO * body.sum()
            and is_ground[rim].sum() > ON_GROUND_SHARE * rim.sum()
        ):
            found |= part
    shadow[window] = covered_share(grown(found, 1), shape[::-1]) > 0.3
    return shadow
