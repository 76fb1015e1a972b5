"""Work out what a user's picture marks.

It may be a mask, labels, a transparent layer, or paint on a photo.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, Picture, to_8bit, to_grey, to_rgb, white
from bgmodel.core.errors import InputError
from bgmodel.core.frames import resized, size_of
from bgmodel.core.morphology import square

BLACK_SHARE = 0.1  # tuned; share of white, up to which paint is black
LABEL_SHARE = 0.9  # tuned; share of a value's pixels that lie in flat patches, if it is a label
# tuned; levels by which pixels differ from their neighbours' mean
SMOOTH_LEVELS, TEXTURED_LEVELS = 0.2, 1.5
WIDEST_FEATHER = 0.3  # tuned; share of a mask that its soft edges may cover
# tuned; levels by which paint varies at the edges of a JPEG, and within it
SAME_PAINT_LEVELS, EXACT_PAINT_LEVELS = 24, 3
LEAST_PAINT_PIXELS = 16  # tuned; pixels of one flat colour
MOST_COLOURS = 8  # of the commonest flat ones, which are examined


def marked_in(picture: Picture, alpha: Array | None, name: object, *, hides: bool = False) -> Mask:
    """Return all that is not the background of a mask.

    On a layer that is partly transparent, that is the paint, and of black and brighter paint the
    brighter. If black paint `hides`, a layer with any marks all but that.
    """
    painted = None if alpha is None else alpha > alpha.max() / 2
    if painted is None or painted.all() or painted.shape != picture.shape[:2]:
        return _above_black(picture, name)
    black = painted & (to_grey(picture) <= BLACK_SHARE * white(picture))
    if hides:
        return ~black if black.any() else painted
    return painted & ~black if (painted & ~black).any() else painted


def _above_black(picture: Picture, name: object) -> Mask:
    """Return what is not black.

    Labels count however dark they are; soft edges are cut at half height.
    """
    levels = picture if picture.ndim == 2 else _brightest(picture)
    peak = levels.max()
    if peak <= 0 or not ((levels > 0) & (levels < peak)).any():
        if peak > 0 and levels.min() > 0 and _is_coloured(picture):
            raise _without_black(name)
        return levels > 0
    if levels.min() > BLACK_SHARE * peak:
        if _is_coloured(picture):
            raise _without_black(name)
        return levels > peak / 2

    values, which, counts = np.unique(levels, return_inverse=True, return_counts=True)
    which = which.reshape(levels.shape)
    is_label = (
        np.bincount(which[_in_flat_squares(which)], minlength=len(values)) >= LABEL_SHARE * counts
    )
    edges = which[:, 1:][which[:, 1:] != which[:, :-1]]
    if not (edges > 0).any() or is_label[edges[edges > 0]].mean() >= LABEL_SHARE:
        return levels > values[0]
    strong = values[is_label & (values > 2 * BLACK_SHARE * peak)]
    return levels > (strong[0] if len(strong) else peak) / 2


def _in_flat_squares(values: Array) -> Mask:
    """Return the pixels that belong to a square of four equal values."""
    corner = values[:-1, :-1]
    flat = (corner == values[1:, :-1]) & (corner == values[:-1, 1:]) & (corner == values[1:, 1:])
    padded = np.pad(flat, 1)
    return padded[:-1, :-1] | padded[1:, :-1] | padded[:-1, 1:] | padded[1:, 1:]


def _without_black(name: object) -> InputError:
    return InputError(
        f"{name}: has colours but no black, so it is not clear which is its background; "
        "make that black or transparent"
    )


def is_photo(picture: Picture) -> bool:
    """Tell a copy of a frame from a mask, by its broad, textured areas between black and white."""
    colours = to_rgb(to_8bit(picture))
    levels, top = _brightest(colours), int(colours.max())
    between = (
        (levels > BLACK_SHARE * top)
        & (_brightest(top - colours) > BLACK_SHARE * top)
        & ~_flat(colours)
    )
    broad = cv2.morphologyEx(between.view(np.uint8), cv2.MORPH_OPEN, square(13)) > 0
    if broad.mean() < 0.005:
        return False
    grey = levels.astype(np.float32)
    texture = np.abs(grey - cv2.blur(grey, (3, 3)))[broad].mean()
    least = SMOOTH_LEVELS if broad.mean() > WIDEST_FEATHER else TEXTURED_LEVELS
    return bool(texture > least or _is_coloured(colours[broad][None]))


def paint_on(photo: Picture, scene: Picture, name: object, *, hides: bool = False) -> Mask:
    """Return where a copy of a frame or of the result has been painted in one solid colour.

    A flat area that the `scene` has too, such as a white sky, is not paint. If black paint
    `hides`, the result is all but that.
    """
    colours = to_rgb(to_8bit(photo))
    change = _brightest(cv2.absdiff(colours, resized(to_rgb(to_8bit(scene)), size_of(colours))))
    found = [each for each in _flat_colours(colours, change) if each.area >= LEAST_PAINT_PIXELS]
    largest = max((each.area for each in found), default=0)
    hard = [each for each in found if each.has_hard_edges]  # which nothing has in a JPEG
    found = hard or [each for each in found if each.area > largest / 10]
    if len(found) != 1:
        raise InputError(
            f"{name}: looks like a photo with {'several colours of' if found else 'no solid'} "
            "paint; use one solid colour and save it as a PNG, or paint on a transparent layer"
        )
    (paint,) = found
    return ~paint.mask if hides and paint.colour.max() <= BLACK_SHARE * 255 else paint.mask


@dataclass(frozen=True)
class _FlatColour:
    colour: Array
    mask: Mask
    has_hard_edges: bool

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))


def _flat_colours(colours: Array, change: Array) -> Iterator[_FlatColour]:
    """Yield the commonest colours that are flat where the photo differs from the scene."""
    seeds = _flat(colours) & (change > SAME_PAINT_LEVELS)
    for _ in range(MOST_COLOURS):
        if np.count_nonzero(seeds) < LEAST_PAINT_PIXELS:
            return
        values, counts = np.unique(colours[seeds], axis=0, return_counts=True)
        colour = values[counts.argmax()]
        distance = _brightest(cv2.absdiff(colours, np.full_like(colours, colour)))
        near, exact = distance <= SAME_PAINT_LEVELS, distance <= EXACT_PAINT_LEVELS
        changed = (near & (change > SAME_PAINT_LEVELS)) | (exact & (change > EXACT_PAINT_LEVELS))
        mask = _solid_parts(changed, seeds, exact)
        is_soft = _has_soft_edges(mask & (distance == 0), near)
        yield _FlatColour(colour, mask | (exact & _enclosed_by(mask)), not is_soft)
        seeds &= ~near


def _solid_parts(mask: Mask, seeds: Mask, exact: Mask) -> Mask:
    """Return the connected parts that hold a seed, and are mostly of exactly one colour."""
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    areas, seeded, solid = (
        np.bincount(labels[mask & each], minlength=count) for each in (mask, seeds, exact)
    )
    return ((seeded > 0) & (2 * solid > areas))[labels.astype(np.intp)]


def _has_soft_edges(patch: Mask, near: Mask) -> bool:
    """Return whether a flat patch fades into nearly its own colour, as compressed cloth does."""
    rim = (cv2.dilate(patch.view(np.uint8), square(3)) > 0) & ~patch
    return bool(2 * np.count_nonzero(near[rim]) >= np.count_nonzero(rim))


def _enclosed_by(mask: Mask) -> Mask:
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, square(15)) > 0


def _flat(colours: Array) -> Mask:
    """Return where a picture has exactly one colour over 5×5 pixels."""
    return _brightest(cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, square(5))) == 0


def _is_coloured(picture: Picture) -> bool:
    if picture.ndim == 2:
        return False
    return bool((np.ptp(picture.astype(np.float32), axis=2) > BLACK_SHARE * picture.max()).any())


def _brightest(colours: Array) -> Array:
    return np.maximum(np.maximum(colours[..., 0], colours[..., 1]), colours[..., 2])
