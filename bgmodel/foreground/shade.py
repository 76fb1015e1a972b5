"""Telling cast shadows from the objects that cast them.

A shadow scales the background's colour and texture. An object replaces them.
"""

from functools import reduce

import cv2
import numpy as np

from ..arrays import Array
from ..frames import grey

SOFT_SHADOW = 0.6  # share of the light that is left in one
HARD_SHADOW = 0.25  # the same where the background's texture proves it a shadow
TINT_LEVELS, TINT_SHARE = 3, 0.04  # the change of colour that a shadow may bring
SMOOTH = 0.02  # local variation of the log ratio to the background, in a shadow
BLANK = 0.005  # log contrast below which the background has no texture
SAME_TEXTURE, OTHER_TEXTURE = 0.6, 0.3  # local correlations with the background
SHARP = 0.3  # share of a region's darkening within one pixel of its outline, in an object
SMALLEST = 60  # pixels; a smaller region has too little inside to judge
MARGIN = 4  # pixels around a region that the filters look at
_RIM = np.ones((2 * MARGIN + 1, 2 * MARGIN + 1), np.uint8)
_SOLID = np.ones((5, 5), np.uint8)


def remove_shade(mask: Array, frame: Array, background: Array) -> None:
    """Clear the shadows in a mask of 0 and 255, in place. Pictures are in levels of 0 to 255."""
    outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for outline in outlines:
        x, y, width, height = cv2.boundingRect(outline)
        if width * height < SMALLEST:
            continue
        top, left = max(0, y - MARGIN), max(0, x - MARGIN)
        window = np.s_[top : y + height + MARGIN, left : x + width + MARGIN]
        region = np.zeros_like(mask[window])
        cv2.drawContours(region, [outline], 0, 255, cv2.FILLED, offset=(-left, -top))
        mask[window] &= ~_shade(region & mask[window], frame[window], background[window])


def _shade(region: Array, frame: Array, background: Array) -> Array:
    """The part of one region that is shadow."""
    seen, lit = (cv2.blur(picture, (3, 3)).astype(np.float32) for picture in (frame, background))
    seen_grey, lit_grey = (np.clip(grey(picture), 0, np.inf) + 1 for picture in (seen, lit))
    ratio = seen_grey / lit_grey
    seen_detail, lit_detail = _detail(seen_grey), _detail(lit_grey)
    texture_stays, texture_is_lost = _compare_textures(seen_detail, lit_detail)
    smooth = cv2.blur(cv2.absdiff(seen_detail, lit_detail), (5, 5)) < SMOOTH

    dimmed = (ratio < 1) & (ratio > HARD_SHADOW)
    if seen.ndim == 3:
        tint = largest_channel(cv2.absdiff(seen, lit * cv2.merge([ratio] * 3)))
        dimmed &= tint < TINT_LEVELS + TINT_SHARE * seen_grey
    core = dimmed & (texture_stays | (smooth & ~texture_is_lost & (ratio > SOFT_SHADOW)))
    core = cv2.morphologyEx(core.view(np.uint8) & region, cv2.MORPH_OPEN, _SOLID)
    shade: Array = (cv2.dilate(core, _RIM) & dimmed) * region

    has_caster = cv2.erode(cv2.subtract(region, shade), _SOLID).any()
    if core.any() and not has_caster and texture_stays[core > 0].mean() < 0.25:
        rim = cv2.morphologyEx(region, cv2.MORPH_GRADIENT, _SOLID[:3, :3]) > 0
        step = cv2.morphologyEx(ratio, cv2.MORPH_GRADIENT, _SOLID[:3, :3])[rim]
        if rim.any() and step.mean() > SHARP * (1 - ratio[core > 0].mean()):
            return np.zeros_like(region)  # a grey animal on a plain floor
    return shade


def largest_channel(picture: Array) -> Array:
    return picture if picture.ndim == 2 else reduce(cv2.max, cv2.split(picture))


def _detail(picture: Array) -> Array:
    """The fine texture, in a form that dimming leaves unchanged."""
    logs = np.log(picture)
    return logs - cv2.blur(logs, (5, 5))


def _compare_textures(seen: Array, lit: Array) -> tuple[Array, Array]:
    """Where the background's detail shows in the frame, and where it is lost. Blank is neither."""
    seen_power, lit_power, shared = (cv2.blur(x, (7, 7)) for x in (seen**2, lit**2, seen * lit))
    correlation = shared / np.sqrt(np.abs(seen_power * lit_power) + 1e-12)
    textured = lit_power > BLANK**2
    return textured & (correlation > SAME_TEXTURE), textured & (correlation < OTHER_TEXTURE)
