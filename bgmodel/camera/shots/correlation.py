"""Compare thumbnails: how alike two are, and whether the view changes between them."""

import math
from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from bgmodel.camera.geometry.bars import CAPTION_SHARE, within_bars
from bgmodel.core.arrays import Array, Floats
from bgmodel.core.medians import median_value
from bgmodel.core.morphology import square
from bgmodel.io.sampling import Clip, Sample

# tuned; correlation of two thumbnails' detail, below which they show different things
UNRELATED_CORRELATION = 0.25
ALIKE_CORRELATION = 0.5  # tuned; and above which they show the same
RESTING_CORRELATION = 0.7  # tuned; and above which little has moved between them
SHORTEST_STOP_SHARE = 0.01  # tuned; share of the frames for which a view must rest
BLANK_NOISE_LEVELS = 3  # tuned; levels by which the cells of a blank scene may differ
CHANCE_REST_SHARE = 0.01  # tuned; share of the cells that seems not to move by chance
# of the gradients around a cell: if they change by less, it has not moved
UNCHANGED_GRADIENT_SHARE = 0.5


def share_at_rest(clip: Clip) -> float:
    """Return the share of the cells that stay put between frames far apart in time.

    It is 1 if the frames differ only by noise.
    """
    cells = np.stack([clip.samples[number].cells for number in clip.spread(8)])
    # Not `Levels`, which would take a thermal camera's pan for its noise.
    lumas, level = cells.mean(axis=1), 1 if clip.layout.dtype == np.uint8 else np.ptp(cells) / 255
    if len(lumas) < 2 or median_value(np.abs(np.diff(lumas, axis=0))) <= BLANK_NOISE_LEVELS * level:
        return 1
    return median_value(np.array([_share_at_rest(*pair) for pair in pairwise(lumas)]))


def _share_at_rest(first: Array, second: Array) -> float:
    """Return the share of the cells whose gradients stay along both axes.

    An edge may slide along itself.
    """
    if min(first.shape) < 2:
        return 1
    at_rest = np.ones(first.shape, bool)
    for axis in (0, 1):
        one, other = np.gradient(first, axis=axis), np.gradient(second, axis=axis)
        change, gradient = (cv2.blur(np.abs(each), (3, 3)) for each in (one - other, one))
        at_rest &= change < UNCHANGED_GRADIENT_SHARE * gradient
    margin = int(CAPTION_SHARE * len(at_rest))
    at_rest = at_rest[margin : len(at_rest) - margin]
    return float(cv2.erode(at_rest.view(np.uint8), square(2)).mean())


def changes_of_view(clip: Clip, numbers: list[int]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of these frames between which one lasting view gives way to another.

    The whole picture must change.

    A view lasts if it is also seen a moment earlier, or in another of these frames. The greatest
    change comes first.
    """
    if len(numbers) < 2:
        return
    moment = math.ceil(SHORTEST_STOP_SHARE * len(clip))
    times = np.array([*numbers, *(abs(number - moment) for number in numbers)])
    alike = correlations([clip.samples[number] for number in times])
    recurs = (alike > RESTING_CORRELATION) & (np.abs(times[:, None] - times) >= moment)
    lasting = np.flatnonzero(recurs[: len(numbers)].any(axis=1))
    for value, before, after in sorted((alike[a, b], a, b) for a, b in pairwise(lasting)):
        first, second = (clip.samples[numbers[n]].cells.mean(axis=0) for n in (before, after))
        if value < ALIKE_CORRELATION and _share_at_rest(first, second) < CHANCE_REST_SHARE:
            yield numbers[before], numbers[after]


def correlation(first: Sample, second: Sample) -> float:
    """Return the correlation of two thumbnails' detail, which a change of light hardly lowers."""
    return float(correlations([first, second])[0, 1])


def correlations(samples: list[Sample]) -> Floats:
    """Return the matrix of the correlations of every pair of thumbnails."""
    lumas = np.stack([sample.cells.mean(axis=0) for sample in samples])
    left, top, right, bottom = within_bars(lumas.max(axis=0))
    details = np.stack([_detail(luma[top:bottom, left:right]).ravel() for luma in lumas])
    details /= np.linalg.norm(details, axis=1, keepdims=True) + 1e-20
    return details @ details.T


def high_passed(luma: Array) -> Floats:
    """Return a picture less its local mean."""
    return luma - cv2.blur(luma, (7, 7))


def _detail(luma: Array) -> Floats:
    detail = high_passed(luma)
    return np.sign(detail) * np.sqrt(np.abs(detail))  # so that no lamp outweighs the rest
