"""A frame without its objects: the background in their place, in the frame's own light and grain.

The patch is chosen and levelled on blocks of pixels, and its grain is copied in larger tiles.
"""

import cv2
import numpy as np

from ..core.arrays import Array, Picture, cast
from ..foreground.morphology import clusters, marked, seeded, shrunk_mask, square
from ..foreground.results import Foreground
from ..frames import halved, size_of

MOST_BLOCKS = 320  # on the long side
FEATHER = 0.012  # of the long side, over which a patch fades
FAINTEST, ABOVE_USUAL = 2.0, 3.0  # a shadow's least strength: in levels, and in usual residuals
REACH = 0.2  # of the long side: how far from its object a shadow or a reflection may lie
TILE = 16  # pixels
CALM = 1.5  # times the median tile's residual, up to which a tile's holds only grain
TURNS = np.arange(24)
DONORS = np.rint(  # steps to the tiles that may lend their grain, on a spiral, the nearest first
    (3 + TURNS[:, None] ** 1.2) * np.c_[np.sin(2.4 * TURNS), np.cos(2.4 * TURNS)]
).astype(int)


def erased(result: Foreground) -> Picture:
    context, frame = result._context, result.frame
    changed = context.changed | shrunk_mask(result.mask, size_of(context.changed))
    if not changed.any():
        return frame
    residual = _padded(_difference(frame, result.background))
    side = 2
    while side < TILE and max(frame.shape) > side * MOST_BLOCKS:
        side *= 2
    coarse = halved(residual, side)
    blocks = size_of(coarse)

    def on_blocks(cells: Array) -> Array:
        return halved(_padded(cv2.resize(cells, size_of(frame))), side)

    spared = (
        np.zeros(blocks[::-1], np.uint8) if context.spared is None else on_blocks(context.spared)
    )
    patch = _with_shadows(marked(on_blocks(changed) > 0), coarse / context.levels.step, spared)
    feather = max(1, round(FEATHER * max(blocks)))
    opacity = cv2.blur(cv2.dilate(patch, square(4 * feather + 1)), (2 * feather + 1,) * 2)
    free = (opacity == 0) & (spared == 0)
    level, grain = _level(coarse, free, 4 * feather + 1), _Grain(residual, free)

    picture, step = frame.copy(), TILE // side
    for tiles in clusters(marked(halved(opacity.astype(np.float32), step) > 0), 0):
        box, pixels = (tuple(slice(n * s.start, n * s.stop) for s in tiles) for n in (step, TILE))
        share = _enlarged(opacity[box] / np.float32(255), side, frame.ndim)
        excess = residual[pixels] - _enlarged(level[box], side, frame.ndim)
        # The frame's own grain fades as the patch comes in, and the two add as variances do.
        change = np.sqrt(share * (2 - share)) * grain.within(tiles) - share * excess
        height, width = picture[pixels].shape[:2]
        picture[pixels] = _sum(picture[pixels], change[:height, :width])
    return picture


def _with_shadows(objects: Array, residual: Array, spared: Array) -> Array:
    """The objects, and the smooth changes that adjoin them, however faint: hysteresis."""
    smooth = np.abs(np.atleast_3d(cv2.GaussianBlur(residual, (0, 0), 1.5)))
    strength = np.maximum.reduce([smooth[..., n] for n in range(smooth.shape[2])])
    elsewhere = strength[::3, ::3][objects[::3, ::3] == 0]
    usual = float(np.median(elsewhere)) if elsewhere.size else 0
    is_near = cv2.distanceTransform(~objects, cv2.DIST_L2, 3) < REACH * max(objects.shape)
    is_clear = cv2.dilate(spared, square(9)) == 0
    faint = marked((strength > max(FAINTEST, ABOVE_USUAL * usual)) & is_near & is_clear)
    return seeded(cv2.morphologyEx(faint, cv2.MORPH_OPEN, square(3)) | objects, objects > 0)


def _level(residual: Array, free: Array, side: int) -> Array:
    """The residual around the patch, carried into it, so that its outline has no step."""
    weight = free.astype(np.float32)
    weight = weight[..., None] if residual.ndim == 3 else weight
    total, count = (
        cv2.blur(cv2.blur(each, (side, side)), (side, side)).reshape(each.shape)
        for each in (residual * weight, weight)
    )
    return total / (count + 0.02)  # far inside, the background is left as it is


class _Grain:
    """The fine residual of calm tiles. Donors stay, so the grain changes as the frame's does."""

    def __init__(self, residual: Array, free: Array) -> None:
        rows, columns = residual.shape[0] // TILE, residual.shape[1] // TILE
        self._tiles = residual.reshape(rows, TILE, columns, TILE, *residual.shape[2:])
        is_free = halved(free.astype(np.float32), len(free) // rows) == 1
        green = residual[::2, ::2] if residual.ndim == 2 else residual[::2, ::2, 1]
        energy = halved(np.abs(green), TILE // 2)
        self._is_calm = is_free & (
            energy <= CALM * np.median(energy[is_free] if is_free.any() else 0)
        )

    def within(self, tiles: tuple[slice, slice]) -> Array:
        places = np.moveaxis(np.mgrid[tiles], 0, -1)
        donors = (places[:, :, None] + DONORS) % self._is_calm.shape
        is_calm = self._is_calm[donors[..., 0], donors[..., 1]]
        chosen = np.take_along_axis(donors, is_calm.argmax(axis=2)[..., None, None], 2)[:, :, 0]
        if len(calm := np.argwhere(self._is_calm)):
            lacking = ~is_calm.any(axis=2)
            chosen[lacking] = calm[places[lacking] @ (7, 1) % len(calm)]
        grain = self._tiles[chosen[..., 0], :, chosen[..., 1]].swapaxes(1, 2)
        grain = grain.reshape(len(places) * TILE, -1, *grain.shape[4:]) * np.float32(len(calm) > 0)
        return grain - _enlarged(halved(grain, TILE), TILE, grain.ndim, cv2.INTER_NEAREST)


def _difference(first: Picture, second: Picture) -> Array:
    if first.dtype == np.uint8:
        return cv2.subtract(first, second, dtype=cv2.CV_32F)
    return np.nan_to_num(np.subtract(first, second, dtype=np.float64)).astype(np.float32)


def _sum(picture: Picture, change: Array) -> Picture:
    if picture.dtype == np.uint8:
        return cv2.add(picture, change, dtype=cv2.CV_8U)
    return cast(picture + change.astype(np.float64), picture.dtype)


def _padded(picture: Array) -> Array:
    """To whole tiles."""
    below, beside = (-length % TILE for length in picture.shape[:2])
    return (
        cv2.copyMakeBorder(picture, 0, below, 0, beside, cv2.BORDER_REFLECT)
        if below or beside
        else picture
    )


def _enlarged(small: Array, factor: int, ndim: int, interpolation: int = cv2.INTER_LINEAR) -> Array:
    large = cv2.resize(small, None, fx=factor, fy=factor, interpolation=interpolation)
    return large[..., None] if large.ndim < ndim else large
