"""Black bars and captions around a picture, which stay put while the camera moves."""

import numpy as np

from bgmodel.core.arrays import Array

from .homographies import Box

BLACK = 0.04  # of the picture's range above its darkest value, up to which a line is a bar
LEAST_PICTURE = 0.25  # of each side: a smaller bright patch is a thing in the dark
CAPTIONS = 0.13  # of the height at the top and the bottom, where text may stay put in a pan
BLUR = 2  # pixels next to a bar that it has darkened


def within_bars(luma: Array) -> Box:
    """The box that holds the picture itself. It is the whole where there are no bars."""
    sparse = luma[::4, ::4]
    low, high = float(sparse.min()), float(sparse.max())
    limit = low + BLACK * (high - low)
    (left, right), (top, bottom) = _lit(luma.T, limit), _lit(luma, limit)
    return left, top, right, bottom


def _lit(lines: Array, limit: float) -> tuple[int, int]:
    if min(lines[0].max(), lines[-1].max()) > limit:
        return 0, len(lines)
    lit = np.flatnonzero(lines.max(axis=1) > limit).tolist()
    if not lit or lit[-1] - lit[0] < LEAST_PICTURE * len(lines) + 2 * BLUR:
        return 0, len(lines)
    first, end = lit[0], lit[-1] + 1
    return first + BLUR * (first > 0), end - BLUR * (end < len(lines))
