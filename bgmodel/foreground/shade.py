"""Telling cast shadows from the objects that cast them.

A shadow scales the background's colour and texture. An object replaces them.
"""

import cv2
import numpy as np

from ..background.subspace import each
from ..core.arrays import Array
from .morphology import Regions, box_around, gradient, marked, opened, square

SOFT_SHADOW = 0.6  # share of the light that is left in one
RELIT = (0.25, 2.5)  # least and most light, where the texture proves that only the light differs
TINT_LEVELS, TINT_SHARE = 3.3, 0.033  # the change of chroma that a shadow may bring
SMOOTH = 0.03  # local variation of the log ratio to the background, in a shadow
BLANK = 0.005  # log contrast below which the background has no texture
SAME_TEXTURE, OTHER_TEXTURE = 0.6, 0.3  # local correlations with the background
PROVEN = 0.25  # share of a shadow in which the texture shows, if its outline is sharp
SHARP = 0.6  # share of a patch's darkening that lies within a cell of its outline, in an object
GREEN = 2.2  # weight of a turn towards green in that change: no light in a shadow is green
MOST_CELLS = 25_000  # a larger region is judged at a lower resolution, as its shadows are large
REACH = 3  # cells around a shadow that the filters look at
DARK = 2  # levels added before a ratio, so that noise in black does not count


def find_shade(changed: Array, frame: Array, background: Array) -> Array:
    """The part of the mask `changed` that is shadow or light, from planes of luma and chroma."""
    if changed.size > MOST_CELLS:
        half = (-(-changed.shape[1] // 2), -(-changed.shape[0] // 2))
        planes = (each(cv2.resize, planes, half) for planes in (frame, background))
        shade = find_shade(marked(cv2.resize(changed, half) > 0), *planes)
        return changed & marked(cv2.resize(shade, changed.shape[::-1]) > 127)

    seen, lit = (np.maximum(planes[0], 0) + DARK for planes in (frame, background))
    ratio = seen / lit
    relit = changed & cv2.inRange(ratio, *RELIT)
    if len(frame) > 1:
        red, blue = frame[1:] - background[1:] * ratio
        tint = np.maximum(np.maximum(np.abs(red), np.abs(blue)), -GREEN * (red + blue))
        relit &= marked(tint < TINT_LEVELS + TINT_SHARE * seen)
    shade = np.zeros_like(changed)
    if (solid := opened(relit)).any():
        box = box_around(solid, REACH)
        shade[box] = _confirmed(relit[box], changed[box], seen[box], lit[box])
    return shade


def _confirmed(relit: Array, changed: Array, seen: Array, lit: Array) -> Array:
    """Of what has a shadow's colour, the part that keeps the texture, or is soft and has none."""
    ratio, seen_detail, lit_detail = seen / lit, _detail(seen), _detail(lit)
    texture_stays, texture_is_lost = _compare_textures(seen_detail, lit_detail)
    smooth = cv2.blur(cv2.absdiff(seen_detail, lit_detail), (3, 3)) < SMOOTH
    soft = smooth & ~texture_is_lost & (ratio > SOFT_SHADOW) & (ratio < 1)
    shade = cv2.dilate(opened(relit & marked(texture_stays | soft)), square(5)) & relit
    if shade.any():
        shade &= ~_flat_objects(shade, changed, ratio, texture_stays)
    return shade


def _flat_objects(shade: Array, changed: Array, ratio: Array, texture_stays: Array) -> Array:
    """Patches with a sharp outline and no texture to prove them shadows, such as a grey animal."""
    patches = Regions(shade)
    rim, areas = cv2.erode(changed, square(3)) == 0, patches.areas
    darkening = np.abs(1 - patches.totals(ratio) / np.maximum(areas, 1))
    step = patches.totals(rim * cv2.dilate(gradient(ratio), square(3)))
    sharp = step > SHARP * darkening * patches.totals(rim)
    return patches.mask(sharp & (patches.totals(texture_stays) < PROVEN * areas))


def _detail(luma: Array) -> Array:
    """The fine texture, in a form that dimming leaves unchanged."""
    logs = np.log(luma)
    return logs - cv2.blur(logs, (3, 3))


def _compare_textures(seen: Array, lit: Array) -> tuple[Array, Array]:
    """Where the background's detail shows in the frame, and where it is lost. Blank is neither."""
    seen_power, lit_power, shared = (cv2.blur(x, (5, 5)) for x in (seen**2, lit**2, seen * lit))
    correlation = shared / np.sqrt(np.abs(seen_power * lit_power) + 1e-12)
    textured = lit_power > BLANK**2
    return textured & (correlation > SAME_TEXTURE), textured & (correlation < OTHER_TEXTURE)
