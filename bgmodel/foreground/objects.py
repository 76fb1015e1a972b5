"""Find the objects in a mask, and measure them."""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats, Integers, Picture, to_grey


@dataclass(frozen=True, slots=True)
class Blob:
    """A blob is one object: an 8-connected region of a mask. All measures are in pixels."""

    x: float
    """This is the centroid's column. The centre of the top left pixel is at x = 0, y = 0."""
    y: float
    """This is the centroid's row, counted downwards."""
    left: int
    top: int
    width: int
    height: int
    area: int
    angle: float = field(default=math.nan, compare=False)
    """The major axis has this angle, from -90 to 90 degrees: 0 is upright, and 45 leans left."""
    major: float = field(default=math.nan, compare=False)
    """This is the longer axis of the ellipse that has the same second moments."""
    minor: float = field(default=math.nan, compare=False)
    intensity: float = field(default=math.nan, compare=False)
    """This is the mean of the frame's own values, or of their luma if it has colour."""


def find_objects(mask: ByteMask, frame: Picture | None = None) -> tuple[Blob, ...]:
    """Return the objects of an (H, W) uint8 mask, by their top edges and then from the left.

    They are measured if the `frame` is given.
    """
    left, top, width, height = cv2.boundingRect(mask)  # labelling costs as much where it is empty
    if not width:
        return ()
    occupied = np.s_[top : top + height, left : left + width]
    _, labels, boxes, centroids = cv2.connectedComponentsWithStats(mask[occupied])
    boxes, centroids = boxes[1:], np.add(centroids[1:], (left, top))
    measures = boxes[:, :0] if frame is None else _measures(labels, boxes, frame[occupied])
    boxes[:, :2] += (left, top)
    order = np.lexsort((boxes[:, cv2.CC_STAT_LEFT], boxes[:, cv2.CC_STAT_TOP]))
    return tuple(
        Blob(*centroids[each].tolist(), *boxes[each].tolist(), *measures[each].tolist())
        for each in order
    )


def _measures(labels: Integers, boxes: Integers, frame: Picture) -> Floats:
    """Return (n, 4): each object's angle, axes and intensity.

    They are defined as in scikit-image's `regionprops`.
    """
    rows, columns = np.nonzero(labels)
    owners, area = labels[rows, columns] - 1, boxes[:, cv2.CC_STAT_AREA].astype(float)

    def total(values: Array) -> Floats:
        return np.asarray(np.bincount(owners, values, len(boxes)), float)

    # Sums of whole numbers are exact, so that a symmetric shape gets no angle from rounding.
    x, y = columns - boxes[owners, cv2.CC_STAT_LEFT], rows - boxes[owners, cv2.CC_STAT_TOP]
    xx, yy, xy = (
        (area * total(a * b) - total(a) * total(b)) / area**2 for a, b in ((x, x), (y, y), (x, y))
    )
    angle = np.where(
        xx == yy, np.where(xy > 0, 45, -45), np.degrees(np.arctan2(2 * xy, yy - xx)) / 2
    )
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major, minor = (4 * np.sqrt(np.maximum(mean + sign * spread, 0)) for sign in (1, -1))
    intensity = total(to_grey(frame[rows, columns][None])[0]) / area
    return np.column_stack([angle, major, minor, intensity])


def drop_small(mask: ByteMask, min_area: int) -> None:
    """Clear, in place, the objects of fewer than `min_area` pixels."""
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return
    occupied = mask[top : top + height, left : left + width]
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(occupied)
    small = boxes[:, cv2.CC_STAT_AREA] < min_area
    if small[1:].any():
        occupied[small.take(np.asarray(labels, np.int32))] = 0
