"""Telling an object from the hole that it leaves.

Where a frame differs from the background, one of the two shows an object, and that one has an
edge all along the region's outline. If it is the background, then something that stood still for
long has got into it, and the frame shows what lies behind.
"""

import cv2
import numpy as np

from ...arrays import Array
from ...frames import box, difference

WIDE_MARGIN, NARROW_MARGIN = 0.2, 0.05  # (background − frame) / (background + frame), of edges
SIGNIFICANCE = 2.5  # standard errors
EDGE_NOISE = 2  # levels added to that denominator, so that faint edges decide nothing
LARGEST_OBJECT = 0.4  # of the picture; a larger region's outline is only where it ends by chance
NEARBY, CROWDED = 11, 0.05  # cells around a region, and the share of them that may be foreground
STEADY = 0.1  # motion as a share of the contrast, above which a region is not the scene


def revealed(
    cells: Array, background: Array, contrast: float, stillness: Array, motion: Array | None
) -> Array:
    """Per frame and cell, the stillness of a region that shows behind the background, else 0."""
    residual = difference(cells, background)
    labels, count = _regions(residual > contrast)
    inside = labels > 0
    members = labels[inside]

    def total(values: Array) -> Array:
        return np.bincount(members, values[inside], count)

    area = np.bincount(members, minlength=count)
    is_hole = _outlined_in_background(cells, background, labels, count)
    is_hole &= area < LARGEST_OBJECT * background[0].size
    if motion is not None:
        is_hole &= total(motion) < STEADY * total(residual)
    if is_hole.any():
        # Beside other foreground, it is more likely a camouflaged part that hides a detail.
        others = box((inside & ~is_hole[labels]).astype(np.float32), NEARBY)
        is_hole &= total(others) < CROWDED * area
    worth = np.where(is_hole, total(stillness) / np.maximum(area, 1), 0)
    return worth.astype(np.float32)[labels]


def _regions(masks: Array) -> tuple[Array, int]:
    """Label the connected regions of all frames at once, with a blank row between frames."""
    padded = np.pad(masks, ((0, 0), (0, 1), (0, 0))).view(np.uint8)
    count, labels = cv2.connectedComponents(padded.reshape(-1, masks.shape[2]), connectivity=4)
    return labels.reshape(padded.shape)[:, :-1], count


def _outlined_in_background(cells: Array, background: Array, labels: Array, count: int) -> Array:
    """Per region, whether its outline is clearly stronger in the background than in the frame.

    Clearly means by a wide margin or, where the scene's own texture hides that, by a narrow
    one along so much of the outline that it cannot be chance.
    """
    sums = np.zeros((3, count))
    for down, across in ((1, 0), (0, 1)):
        rows, columns = labels.shape[1] - down, labels.shape[2] - across
        n, y, x = np.nonzero(labels[:, :rows, :columns] != labels[:, down:, across:])
        region = labels[n, y, x] + labels[n, y + down, x + across]  # one of the two is 0
        in_frame = np.abs(cells[n, :, y, x] - cells[n, :, y + down, x + across]).mean(axis=1)
        behind = np.abs(background[:, y, x] - background[:, y + down, x + across]).mean(axis=0)
        terms = (behind - in_frame, (behind - in_frame) ** 2, behind + in_frame + EDGE_NOISE)
        sums += [np.bincount(region, term, count) for term in terms]
    excess, squares, strength = sums
    significant = (excess > NARROW_MARGIN * strength) & (excess > SIGNIFICANCE * np.sqrt(squares))
    return (excess > WIDE_MARGIN * strength) | significant
