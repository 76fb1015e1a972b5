"""Erase a frame's objects: put the background in their place, in the frame's own light and grain.

The patch is chosen and levelled on blocks of pixels, and its grain is copied in larger tiles.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Integers, Mask, Picture, cast
from bgmodel.core.frames import halved, resized, size_of
from bgmodel.core.medians import upper_median
from bgmodel.core.morphology import byte_mask, clusters, seeded, square
from bgmodel.foreground.results import Foreground

MOST_BLOCKS = 320  # on the long side
FEATHER_SHARE = 0.012  # tuned; of the long side, over which a patch fades
# tuned; a shadow's least strength: in levels, and in usual residuals
FAINTEST_SHADOW_LEVELS, FAINTEST_SHADOW_RATIO = 2.0, 3.0
# tuned; of the long side: this far from its object, it must be twice as strong
SHADOW_REACH_SHARE = 0.3
BRIDGED_BLOCKS = 5  # tuned; blocks between an object and its shadow, or between parts of that
FAR_WEIGHT = 0.1  # tuned; weight of the wider surroundings in the patch's level
TILE_SIDE = 16  # pixels
CALM_RATIO = 1.5  # tuned; times the median tile's residual, up to which a tile's holds only grain
# tuned; times the same, beyond which a value is a speck of the scene and not grain
SPECK_RATIO = 3.0
# The tiles that may lend grain lie on a spiral of these steps.
SPIRAL_STEPS = np.arange(24)[:, None, None]
DONOR_OFFSETS = np.rint(
    (3 + SPIRAL_STEPS**1.2) * [np.sin(2.4 * SPIRAL_STEPS), np.cos(2.4 * SPIRAL_STEPS)]
).astype(int)


def erased(result: Foreground) -> Picture:
    """Return the frame without its objects and their shadows, in its own shape and depth."""
    context, frame = result._context, result.frame
    if not (context.changed.any() or result.mask.any()):
        return frame
    side = 4
    while side < TILE_SIDE and max(frame.shape) > side * MOST_BLOCKS:
        side *= 2
    residual = _difference(_padded(frame), _padded(result.background))
    coarse = halved(residual, side)

    def on_blocks(cells: Array) -> Array:
        columns, rows = (-(-length // side) for length in size_of(frame))
        return byte_mask(_padded(resized(cells, (columns, rows)), TILE_SIDE // side) > 0)

    objects = on_blocks(context.changed) | byte_mask(halved(_padded(result.mask), side) > 0)
    spared = np.zeros_like(objects) if context.spared is None else on_blocks(context.spared)
    roi = np.full_like(objects, 255)
    if context.roi is not None:
        roi = byte_mask(halved(_padded(context.roi), side) > 0)
    barred = cv2.dilate(spared, square(9)) | ~roi
    patch = _with_shadows(objects, coarse / context.levels.step, barred)
    feather = max(1, round(FEATHER_SHARE * max(patch.shape)))
    # The patch gets a margin, which ends with the region of interest, and then fades.
    covered = cv2.dilate(patch, square(2 * feather + 1)) & roi
    opacity = cv2.blur(cv2.dilate(covered, square(2 * feather + 1)), (2 * feather + 1,) * 2)
    free = (opacity < 128) & (spared == 0)
    level, grain = _level(coarse, free, 2 * feather + 1), _Grain(residual, coarse, free)

    picture, step = frame.copy(), TILE_SIDE // side
    for tiles in clusters(byte_mask(halved(opacity, step) > 0), 0):
        box, pixels = (
            tuple(slice(n * s.start, n * s.stop) for s in tiles) for n in (step, TILE_SIDE)
        )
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
    least = max(FAINTEST_SHADOW_LEVELS, FAINTEST_SHADOW_RATIO * usual) * (
        1 + distance / SHADOW_REACH_SHARE
    )
    faint = byte_mask((strength > least) & (barred == 0))
    found = cv2.morphologyEx(faint, cv2.MORPH_OPEN, square(2)) | objects
    return found & seeded(cv2.dilate(found, square(BRIDGED_BLOCKS)), objects > 0)


def _level(residual: Floats, free: Mask, side: int) -> Floats:
    """Return the residual around the patch, carried into it, so that its outline has no step."""
    weight = free.astype(np.float32)
    weight = weight if residual.ndim == 2 else cv2.merge([weight] * 3)
    known, level = residual * weight, np.zeros_like(residual)
    for size in ((n * side,) * 2 for n in (9, 3, 1)):  # what is near counts, where there is any
        level = (cv2.blur(known, size) + FAR_WEIGHT * level) / (cv2.blur(weight, size) + FAR_WEIGHT)
    return level


class _Grain:
    """This lends the fine residual of calm tiles.

    Donors stay, so the grain changes as the frame's does.
    """

    def __init__(self, residual: Floats, coarse: Floats, free: Mask) -> None:
        rows, columns = residual.shape[0] // TILE_SIDE, residual.shape[1] // TILE_SIDE
        step = len(free) // rows
        self._tiles = residual.reshape(rows, TILE_SIDE, columns, -1)
        self._means = np.tile(np.atleast_3d(halved(coarse, step)), TILE_SIDE)
        green = residual[::2, ::2] if residual.ndim == 2 else residual[::2, ::2, 1]
        energy, is_free = (
            halved(np.abs(green), TILE_SIDE // 2),
            halved(byte_mask(free), step) == 255,
        )
        usual = upper_median(energy[is_free])
        self._is_calm, self._shape = is_free & (energy <= CALM_RATIO * usual), residual.shape[2:]
        self._limit = SPECK_RATIO * usual

    def within(self, tiles: tuple[slice, slice]) -> Floats:
        """Return grain for these tiles, at the size of their pixels."""
        rows, columns = self._donors(*np.ogrid[tiles])
        grain = self._tiles[rows, :, columns] - self._means[rows, columns, None]
        grain = grain.swapaxes(1, 2).clip(-self._limit, self._limit, order="C")
        return grain.reshape(len(rows) * TILE_SIDE, -1, *self._shape)

    def _donors(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """Return the row and the column of a calm tile near each of these."""
        height, width = self._is_calm.shape
        offered = (rows + DONOR_OFFSETS[0]) % height * width + (columns + DONOR_OFFSETS[1]) % width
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


def _padded(picture: Array, side: int = TILE_SIDE) -> Array:
    """Pad a picture to whole tiles, by mirroring it."""
    below, beside = (-length % side for length in picture.shape[:2])
    if not (below or beside):
        return picture
    return np.pad(picture, [(0, below), (0, beside), (0, 0)][: picture.ndim], "symmetric")


def _enlarged(small: Array, factor: int) -> Floats:
    return cv2.resize(small, None, fx=factor, fy=factor)
