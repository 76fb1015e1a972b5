"""Find black bars and captions around a picture, which stay put while the camera moves."""

import numpy as np

from bgmodel.core.arrays import Array

from .homographies import Bounds

# tuned; of the picture's range above its darkest value, up to which a line is a bar
BLACK_SHARE = 0.04
RINGING_SHARE = 0.01  # of the pixels, which compression may have made darker than the bars
LEAST_PICTURE_SHARE = 0.25  # tuned; of each side: a smaller bright patch is a thing in the dark
# tuned; of the height at the top and the bottom, where text may stay put in a pan
CAPTION_SHARE = 0.13
BAR_BLUR_PIXELS = 2  # tuned; pixels next to a bar that it has darkened


def within_bars(luma: Array) -> Bounds:
    """Return the bounds of the picture inside its black bars, or of all of it if there are none."""
    sparse = luma[::4, ::4].ravel()
    rank = int(RINGING_SHARE * len(sparse))
    low, high = float(np.partition(sparse, rank)[rank]), float(sparse.max())
    limit = low + BLACK_SHARE * (high - low)
    (left, right), (top, bottom) = _lit(luma.T, limit), _lit(luma, limit)
    return left, top, right, bottom


def _lit(lines: Array, limit: float) -> tuple[int, int]:
    """Return the range of rows that lies between the black ones at both ends."""
    if min(lines[0].max(), lines[-1].max()) > limit:
        return 0, len(lines)
    lit = np.flatnonzero(lines.max(axis=1) > limit).tolist()
    if not lit or lit[-1] - lit[0] < LEAST_PICTURE_SHARE * len(lines) + 2 * BAR_BLUR_PIXELS:
        return 0, len(lines)
    first, end = lit[0], lit[-1] + 1
    return first + BAR_BLUR_PIXELS * (first > 0), end - BAR_BLUR_PIXELS * (end < len(lines))
