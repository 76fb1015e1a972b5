"""Find the shifts at which the surroundings of a hole occur again in the picture.

An offset is (rows, columns), from a pixel of the hole to the one that is copied into it.
"""

import math
from itertools import product

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Integers, Mask, Window
from bgmodel.core.morphology import grown, window_around

from .blocks import Blocks

RIM_BLOCKS = 6  # tuned; blocks around the hole that are compared
SECTORS = 16  # tuned; squares into which the hole's box is cut; each proposes its own offsets
# tuned; offsets that the whole rim proposes, and each sector
OFFSETS_OF_RIM, OFFSETS_OF_SECTOR = 10, 2


def candidate_offsets(blocks: Blocks, coarse: Blocks) -> Integers:
    """Return (K, 2) offsets in blocks. The whole rim proposes some, and each sector a few more.

    They are searched on the `coarse` blocks, which are twice as wide, and then refined.
    """
    window = window_around(blocks.hole, RIM_BLOCKS)
    hole = blocks.hole[window]
    rim = grown(hole, RIM_BLOCKS) & blocks.known[window]
    side = max(2 * RIM_BLOCKS, math.sqrt(hole.size / SECTORS))
    counts = np.rint(np.divide(hole.shape, side)).astype(int).clip(1)
    rows, columns = (np.indices(hole.shape).T * counts // hole.shape).T
    sectors = [rim & (rows == y) & (columns == x) for y, x in np.ndindex(*counts)]
    depth = max(RIM_BLOCKS, min(hole.shape) / 4)

    def halved(mask: Mask) -> Mask:
        whole = np.zeros(np.multiply(coarse.hole.shape, 2), bool)
        whole[window] = mask
        return whole[::2, ::2]

    found: list[Array] = []
    offsets = []
    for part, wanted in [
        (rim, OFFSETS_OF_RIM),
        *((sector, OFFSETS_OF_SECTOR) for sector in sectors),
    ]:
        compared, copied = halved(part) & coarse.known, halved(hole & grown(part, depth))
        if compared.any():
            box = window_around(compared | copied)
            found += (
                best := _best(_errors(coarse, box, compared[box], copied[box]), box, wanted, found)
            )
            own = blocks.features[window]
            offsets += [
                refined(blocks.features, blocks.known, window, own, part, 2 * o, 2) for o in best
            ]
    return np.array(offsets, int).reshape(-1, 2)


def _errors(blocks: Blocks, window: Window, compared: Mask, copied: Mask) -> Floats:
    """Return how badly `compared` fits, with the window's centre on each block.

    It grows as less of `compared` and of `copied` falls on known blocks.
    """
    known, template = blocks.known.astype(np.float32), blocks.features[window] * compared[..., None]

    def summed(picture: Array, kernel: Array) -> Floats:
        return cv2.filter2D(picture, -1, kernel.astype(np.float32), borderType=cv2.BORDER_CONSTANT)

    squares = summed(np.square(blocks.features).sum(axis=2), compared)
    squares += summed(known, np.square(template).sum(axis=2))
    for plane, kernel in zip(cv2.split(blocks.features), cv2.split(template), strict=True):
        squares -= 2 * summed(plane, kernel)
    overlap = summed(known, compared)
    useful = overlap / compared.sum() * summed(known, copied) / max(1, copied.sum())
    mean = np.maximum(squares, 0) / np.maximum(overlap, 1) + 1
    return np.where(useful > 0.1, mean / np.maximum(useful, 0.1), np.inf)


def _best(errors: Floats, window: Window, count: int, taken: list[Array]) -> list[Array]:
    """Return the offsets of the lowest minima of the errors, apart from those that are taken."""
    centre = np.array([(part.start + part.stop) // 2 for part in window])
    minima = np.argwhere(np.isfinite(errors) & (errors <= cv2.erode(errors, np.ones((3, 3)))))
    offsets = minima[np.argsort(errors[*minima.T], kind="stable")] - centre
    known = {tuple(offset) for offset in taken}
    return [o for o in offsets[: count + len(known)] if tuple(o) not in known][:count]


def refined(
    levels: Array,
    known: Mask,
    window: Window,
    pasted: Floats,
    rim: Mask,
    offset: Integers,
    side: int,
) -> Integers:
    """Return the offset near this one that best continues the `rim` of `pasted`.

    It is sought within half a block.
    """
    step = max(1, int(rim.sum()) // 4000)
    points, wanted = np.argwhere(rim)[::step] + [part.start for part in window], pasted[rim][::step]

    def error(shift: tuple[int, ...]) -> float:
        sources = (points + offset + shift).clip(0, np.subtract(known.shape, 1)).T
        misfits = (levels[*sources] - wanted)[known[*sources]]
        return float(misfits.var(axis=0).sum()) if len(misfits) > len(points) / 2 else np.inf

    shifts = sorted(product(range(-(side // 2), side // 2 + 1), repeat=2), key=np.linalg.norm)
    return offset + min(shifts, key=error)


def shifted(picture: Array, window: Window, offset: Integers) -> Array:
    """Return what lies at this offset from the window. Beyond the picture, that is 0."""
    (top, left), (rows, columns) = (
        offset + [part.start for part in window],
        picture[window].shape[:2],
    )
    result = np.zeros_like(picture[window])
    part = picture[max(top, 0) : max(top + rows, 0), max(left, 0) : max(left + columns, 0)]
    result[max(-top, 0) :, max(-left, 0) :][: part.shape[0], : part.shape[1]] = part
    return result
