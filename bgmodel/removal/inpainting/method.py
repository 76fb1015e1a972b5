"""Fill the holes of a picture."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask, Window, cast
from bgmodel.core.frames import resized, size_of, size_within
from bgmodel.core.morphology import (
    covered_share,
    framed_parts,
    grown,
    thick,
    touching,
    window_around,
)
from bgmodel.core.threads import parallel_map
from bgmodel.removal.interpolation import interpolated

from .blocks import Blocks
from .labelling import choose_offsets
from .offsets import candidate_offsets, refined, shifted
from .poisson import Piece, blend

# at most, on which offsets are chosen: in a hole, and its box
HOLE_BLOCKS, BOX_BLOCKS = 5000, 12_000
REACH_RATIO = 2  # tuned; times a hole's long side, within which copies are looked for
LEAST_REACH = 64  # tuned; pixels
THIN_PIXELS = 1  # tuned; pixels from its edge, within which all of a thin gap lies
WINDOW_PIXELS = 2_200_000  # around a hole, that are searched at their full size
MIRROR_GAP = 32  # unknown pixels between the picture and its mirror image


def inpaint(picture: Array, hole: Mask, usable: Mask | None = None) -> Array:
    """Fill a hole with copies of the rest of the picture.

    Args:
        picture: (H, W) grey or (H, W, 3) RGB, of any type.
        hole: (H, W) bool, True where pixels are to be invented.
        usable: (H, W) bool, True where pixels may be copied. One must lie outside the hole.

    Returns:
        A filled copy, whose values stay within the range of the usable pixels.
    """
    known = ~hole if usable is None else usable & ~hole
    values = np.atleast_3d(picture)
    low, high = float(values[known].min()), float(values[known].max())
    black, step = (0, 1) if picture.dtype == np.uint8 else (low, (high - low) / 255 or 1)
    result = values.copy()

    def levels_of(part: Array, seen: Mask) -> Floats:
        levels = np.zeros(part.shape, np.float32)
        return np.divide(part - black, step, out=levels, where=seen[..., None])

    def paste(window: Window, part: Mask, planes: Iterable[Floats]) -> None:
        """Take one channel's levels at a time, which saves memory."""
        for channel, levels in enumerate(planes):
            filled = levels[part] * np.float64(step) + black
            result[*window, channel][part] = cast(filled.clip(low, high), picture.dtype)

    def fill(framed: tuple[Window, Array]) -> None:
        window, part = framed
        own, gap, seen = _within_bounds(values[window], part, known[window])
        filled = _filled(
            _mirrored(levels_of(own, seen)), _beside(gap, gap & False), _mirrored(seen)
        )
        planes = cv2.split(filled[:, : gap.shape[1]])
        paste(window, part, (resized(plane, size_of(part), cv2.INTER_CUBIC) for plane in planes))

    # A thin gap has no room for texture, and one beside nothing known has none to continue.
    large = thick(hole, THIN_PIXELS) & touching(hole, grown(known, 1))
    if (small := hole & ~large).any():
        window = window_around(small | known)
        planes = np.moveaxis(levels_of(values[window], known[window]), 2, 0)
        paste(window, small[window], (interpolated(plane, known[window]) for plane in planes))
    list(parallel_map(fill, framed_parts(large, lambda side: max(LEAST_REACH, REACH_RATIO * side))))
    return result.reshape(picture.shape)


def _within_bounds(values: Array, hole: Mask, known: Mask) -> tuple[Array, Mask, Mask]:
    """Shrink a very large window with its masks, which bounds the fill's time and memory."""
    if (factor := math.ceil(math.sqrt(hole.size / WINDOW_PIXELS))) == 1:
        return values, hole, known
    size = size_within(size_of(hole), max(hole.shape) / factor)
    small = np.dstack([resized(p.astype(np.float32), size) for p in np.moveaxis(values, 2, 0)])
    seen = covered_share(~known, size) == 0
    return small, grown(covered_share(hole, size) > 0, 2) & ~seen, seen


def _mirrored(picture: Array) -> Array:
    """Add a picture's mirror image, so that a hole can get the rest of a symmetric object."""
    return _beside(picture, picture[:, ::-1])


def _beside(picture: Array, other: Array) -> Array:
    """Put two pictures side by side, with a gap of zeros."""
    gap = np.zeros((len(picture), MIRROR_GAP, *picture.shape[2:]), picture.dtype)
    return np.hstack([picture, gap, other], dtype=picture.dtype)


def _filled(levels: Array, hole: Mask, known: Mask) -> Floats:
    """Fill one connected hole of (H, W, C) float32 levels in place, and return them."""
    side = math.ceil(
        math.sqrt(max(hole.sum() / HOLE_BLOCKS, hole[window_around(hole)].size / BOX_BLOCKS))
    )
    blocks = Blocks.of(levels, hole, known, side)
    offsets = candidate_offsets(blocks, Blocks.of(levels, hole, known, 2 * side))
    labels = _enlarged(choose_offsets(blocks, offsets), blocks.hole, side, hole.shape)

    window = window_around(hole, 4 * side)
    smooth = interpolated(levels[window], known[window])
    pasted, settled = levels[window].copy(), known[window].copy()
    pieces = []
    for label in np.argsort(-np.bincount(labels[hole]))[: len(np.unique(labels[hole]))]:
        piece, source = (hole & (labels == label))[window], smooth
        if label:
            rim = grown(piece, 3 * side) & settled
            offset = refined(levels, known, window, pasted, rim, offsets[label - 1] * side, side)
            is_copy = shifted(known, window, offset)[..., None]
            source = np.where(is_copy, shifted(levels, window, offset), smooth)
        pasted[piece], settled[piece] = source[piece], True
        pieces.append(Piece.of(piece, source))
    levels[window] = blend(pasted, known[window], pieces)
    return levels


def _enlarged(labels: Integers, hole: Mask, side: int, shape: tuple[int, int]) -> Array:
    """Return the blocks' labels for each pixel, with the steps of their borders smoothed."""
    window = window_around(hole, 1)
    pixels = tuple(slice(part.start * side, part.stop * side) for part in window)
    result = np.zeros(np.multiply(labels.shape, side), np.uint8)
    best = np.zeros(result[pixels].shape, np.float32)
    for label in np.unique(labels[hole]):
        own = (hole & (labels == label))[window].astype(np.float32)
        vote = cv2.resize(own, None, fx=side, fy=side)
        result[pixels][vote > best], best = label, np.maximum(vote, best)
    return result[: shape[0], : shape[1]]
