"""Measure how a lens darkens towards its corners, and take that out of the frames.

The model is a factor of exp(−falloff·r²), with r in half diagonals from the centre.
"""

from dataclasses import replace

import cv2
import numpy as np

from bgmodel.camera.geometry import Projection, View
from bgmodel.core.arrays import Array, Floats, Mask, Size, cast
from bgmodel.core.frames import Levels, size_of
from bgmodel.core.threads import parallel_map

from .gain import COMPARED_CELLS, follows_exposure

PAIR_COUNT = 20  # of frames, each of which gives one estimate
FEWEST_CELLS = 40  # tuned; that a pair must share
# tuned; two frames that share more of a frame are darkened alike, and tell nothing
LARGEST_OVERLAP = 0.9
FEWEST_PAIRS = 3
NEGLIGIBLE_FALLOFF = 0.04  # tuned; a falloff that leaves no seam
# tuned; the pairs' estimates may scatter by this share of the falloff. Changing light gives more.
SCATTER_SHARE = 0.4
# tuned; log error at which a cell counts half, in each step of a fit
ERROR_SCALES = (0.1, 0.05, 0.02, 0.02)
MAP_SIZE = (96, 96)  # of the squared radii, which are interpolated


def remove_vignetting_in_place(projection: Projection) -> None:
    """Brighten the corners of the stored frames and thumbnails, if the lens darkens them."""
    clip, views, cells, seen = projection.clip, projection.views, projection.cells, projection.seen
    layout, levels = clip.layout, Levels.of(cells, clip.layout.dtype)
    squares = _squared_radii(views[0].frame_size)
    if not (falloff := _falloff(levels.apply(cells), seen, views, squares)):
        return
    gains = np.exp(falloff * squares)
    maps = [cv2.resize(gains, shape[1::-1]) for shape in layout.shapes]
    maps = [each[..., None] for each in maps] if len(layout.shapes[0]) == 3 else maps
    blacks = layout.yuv.black if layout.yuv else [levels.black]

    def change(number: int) -> None:
        frame, gain = clip.frame(number), views[number].warp_to_scene(gains, size_of(seen[0]))
        cells[number] = levels.black + gain * (cells[number] - levels.black)
        planes = [
            cast(black + gain * (plane - np.float32(black)), layout.dtype)
            for plane, gain, black in zip(frame.planes, maps, blacks, strict=True)
        ]
        clip.store.overwrite(clip.samples[number].address, replace(frame, planes=planes))

    list(parallel_map(change, range(len(clip))))


def _squared_radii(size: Size) -> Floats:
    """Return a small map of each point's squared distance from the centre, in half diagonals."""
    x, y = (
        ((np.arange(n, dtype=np.float32) + 0.5) / n - 0.5) * (2 * side / float(np.hypot(*size)))
        for n, side in zip(MAP_SIZE, size, strict=True)
    )
    return np.square(x) + np.square(y)[:, None]


def _falloff(levels: Array, seen: Mask, views: list[View], squares: Floats) -> float:
    """Return the falloff on which pairs of half-overlapping frames agree, or 0 if they do not."""
    usable = (seen[COMPARED_CELLS] & follows_exposure(levels[COMPARED_CELLS])).reshape(
        len(seen), -1
    )
    slopes = []
    for first in range(0, len(seen), -(-len(seen) // PAIR_COUNT)):
        shared = np.count_nonzero(usable & usable[first], axis=1)
        second = int(np.abs(shared - shared[first] / 2).argmin())
        if FEWEST_CELLS <= shared[second] < LARGEST_OVERLAP * shared[first]:
            common = usable[first] & usable[second]
            squared = [
                views[n].warp_to_scene(squares, size_of(seen[0]))[COMPARED_CELLS]
                for n in (first, second)
            ]
            greys = [
                levels[n].mean(axis=0)[COMPARED_CELLS].ravel()[common] for n in (first, second)
            ]
            slopes.append(_slope(np.subtract(*squared).ravel()[common], np.log(np.divide(*greys))))
    if len(slopes) < FEWEST_PAIRS:
        return 0
    falloff = -float(np.median(slopes))
    scatter = np.median(np.abs(np.add(slopes, falloff)))
    return falloff if falloff > NEGLIGIBLE_FALLOFF and scatter < SCATTER_SHARE * falloff else 0


def _slope(x: Floats, y: Floats) -> float:
    """Return the slope of a robust line through the points."""
    residuals = y - np.median(y)
    for scale in ERROR_SCALES:
        weights = 1 / (1 + np.square(residuals / scale))
        across, up = x - np.average(x, weights=weights), y - np.average(y, weights=weights)
        slope = float((weights * across) @ up / ((weights * across) @ across + 1e-12))
        residuals = up - slope * across
    return slope
