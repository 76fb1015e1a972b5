"""A frame without its objects: the background in their place, in the frame's own light and grain.

The patch is chosen and levelled on blocks of pixels, and its grain is copied in larger tiles.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Integers, Mask, Picture, cast
from bgmodel.core.frames import halved, resized, size_of
from bgmodel.core.medians import upper_median
from bgmodel.core.morphology import clusters, marked, seeded, square
from bgmodel.foreground.results import Foreground

MOST_BLOCKS = 320  # on the long side
FEATHER = 0.012  # of the long side, over which a patch fades
FAINTEST, ABOVE_USUAL = 2.0, 3.0  # a shadow's least strength: in levels, and in usual residuals
REACH = 0.3  # of the long side: this far from its object, it must be twice as strong
BRIDGE = 5  # blocks between an object and its shadow, or between parts of that
FAR = 0.1  # weight of the wider surroundings in the patch's level
TILE = 16  # pixels
CALM = 1.5  # times the median tile's residual, up to which a tile's holds only grain
COARSEST = 3.0  # times the same, beyond which a value is a speck of the scene and not grain
TURNS = np.arange(24)[:, None, None]  # of a spiral, on which lie the tiles that may lend grain
DONORS = np.rint((3 + TURNS**1.2) * [np.sin(2.4 * TURNS), np.cos(2.4 * TURNS)]).astype(int)


def erased(result: Foreground) -> Picture:
    context, frame = result._context, result.frame
    if not (context.changed.any() or result.mask.any()):
        return frame
    side = 4
    while side < TILE and max(frame.shape) > side * MOST_BLOCKS:
        side *= 2
    residual = _difference(_padded(frame), _padded(result.background))
    coarse = halved(residual, side)

    def on_blocks(cells: Array) -> Array:
        columns, rows = (-(-length // side) for length in size_of(frame))
        return marked(_padded(resized(cells, (columns, rows)), TILE // side) > 0)

    objects = on_blocks(context.changed) | marked(halved(_padded(result.mask), side) > 0)
    spared = np.zeros_like(objects) if context.spared is None else on_blocks(context.spared)
    barred = cv2.dilate(spared, square(9))
    if context.roi is not None:
        barred |= marked(halved(_padded(context.roi), side) == 0)
    patch = _with_shadows(objects, coarse / context.levels.step, barred)
    feather = max(1, round(FEATHER * max(patch.shape)))
    opacity = cv2.blur(cv2.dilate(patch, square(4 * feather + 1)), (2 * feather + 1,) * 2)
    free = (opacity < 128) & (spared == 0)
    level, grain = _level(coarse, free, 2 * feather + 1), _Grain(residual, coarse, free)

    picture, step = frame.copy(), TILE // side
    for tiles in clusters(marked(halved(opacity, step) > 0), 0):
        box, pixels = (tuple(slice(n * s.start, n * s.stop) for s in tiles) for n in (step, TILE))
        share: Array = opacity[box] / np.float32(255)
        share = share if frame.ndim == 2 else cv2.merge([share] * 3)
        change = _enlarged(share * level[box], side)
        cv2.accumulateProduct(_enlarged(-share, side), residual[pixels], change)
        # The frame's own grain fades as the patch comes in, and the two add as variances do.
        lent = _enlarged(np.sqrt(share * (2 - share)), side)
        cv2.accumulateProduct(lent, grain.within(tiles), change)
        height, width = picture[pixels].shape[:2]
        picture[pixels] = _sum(picture[pixels], change[:height, :width])
    return picture


def _with_shadows(objects: Array, residual: Floats, barred: ByteMask) -> Array:
    """Add the smooth changes that adjoin the objects, however faint, unless they are barred."""
    smooth = np.abs(np.atleast_3d(cv2.GaussianBlur(residual, (5, 5), 0)))
    strength = np.maximum.reduce([smooth[..., n] for n in range(smooth.shape[2])])
    usual = upper_median(strength[objects == 0])
    distance = cv2.distanceTransform(~objects, cv2.DIST_L2, 3) / max(objects.shape)
    least = max(FAINTEST, ABOVE_USUAL * usual) * (1 + distance / REACH)
    faint = marked((strength > least) & (barred == 0))
    found = cv2.morphologyEx(faint, cv2.MORPH_OPEN, square(2)) | objects
    return found & seeded(cv2.dilate(found, square(BRIDGE)), objects > 0)


def _level(residual: Floats, free: Mask, side: int) -> Floats:
    """The residual around the patch, carried into it, so that its outline has no step."""
    weight = free.astype(np.float32)
    weight = weight if residual.ndim == 2 else cv2.merge([weight] * 3)
    known, level = residual * weight, np.zeros_like(residual)
    for size in ((n * side,) * 2 for n in (9, 3, 1)):  # what is near counts, where there is any
        level = (cv2.blur(known, size) + FAR * level) / (cv2.blur(weight, size) + FAR)
    return level


class _Grain:
    """The fine residual of calm tiles. Donors stay, so the grain changes as the frame's does."""

    def __init__(self, residual: Floats, coarse: Floats, free: Mask) -> None:
        rows, columns = residual.shape[0] // TILE, residual.shape[1] // TILE
        step = len(free) // rows
        self._tiles = residual.reshape(rows, TILE, columns, -1)
        self._means = np.tile(np.atleast_3d(halved(coarse, step)), TILE)
        green = residual[::2, ::2] if residual.ndim == 2 else residual[::2, ::2, 1]
        energy, is_free = halved(np.abs(green), TILE // 2), halved(marked(free), step) == 255
        usual = upper_median(energy[is_free])
        self._is_calm, self._shape = is_free & (energy <= CALM * usual), residual.shape[2:]
        self._limit = COARSEST * usual

    def within(self, tiles: tuple[slice, slice]) -> Floats:
        rows, columns = self._donors(*np.ogrid[tiles])
        grain = self._tiles[rows, :, columns] - self._means[rows, columns, None]
        grain = grain.swapaxes(1, 2).clip(-self._limit, self._limit, order="C")
        return grain.reshape(len(rows) * TILE, -1, *self._shape)

    def _donors(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        height, width = self._is_calm.shape
        offered = (rows + DONORS[0]) % height * width + (columns + DONORS[1]) % width
        is_calm = self._is_calm.take(offered)
        chosen = np.take_along_axis(offered, is_calm.argmax(axis=0)[None], 0)[0]
        if len(calm := np.flatnonzero(self._is_calm)):  # for those with no calm tile near them
            chosen = np.where(is_calm.any(axis=0), chosen, calm[(7 * rows + columns) % len(calm)])
        return np.divmod(chosen, width)


def _difference(first: Picture, second: Picture) -> Floats:
    if first.dtype == np.uint8:
        return cv2.subtract(first, second, dtype=cv2.CV_32F)
    return np.nan_to_num(np.subtract(first, second, dtype=np.float64)).astype(np.float32)


def _sum(picture: Picture, change: Floats) -> Picture:
    if picture.dtype == np.uint8:
        return cv2.add(picture, change, dtype=cv2.CV_8U)
    return cast(picture + change.astype(np.float64), picture.dtype)


def _padded(picture: Array, side: int = TILE) -> Array:
    """To whole tiles."""
    below, beside = (-length % side for length in picture.shape[:2])
    if not (below or beside):
        return picture
    return np.pad(picture, [(0, below), (0, beside), (0, 0)][: picture.ndim], "symmetric")


def _enlarged(small: Array, factor: int) -> Floats:
    return cv2.resize(small, None, fx=factor, fy=factor)
