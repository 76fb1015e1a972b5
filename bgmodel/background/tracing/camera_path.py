"""Pictures of a registration: where the frames lie, and which corners said so."""

from collections.abc import Mapping

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.geometry.homographies import between, corners, displacement, project, resizing
from bgmodel.camera.registration import Registration
from bgmodel.camera.registration.pairs.matching import Fit
from bgmodel.core.arrays import Array, Homography, Points, Size
from bgmodel.core.frames import Layout, resized
from bgmodel.io.sampling import spread

from .drawing import GREEN, GREY, RED, WHITE, displayed, sheet, tile, tile_size, write

SIDE = 780  # pixels, of each plot
MARGIN = 24  # pixels around it
OUTLINES = 40  # frames that are drawn
FARTHEST = 8  # frames' sides from the usual view, at which a point is cut off


def motions_from_usual(registration: Registration, layout: Layout) -> dict[int, Homography]:
    """From the usual view to each frame, both upright, in the order of the input."""
    size = layout.stored_size
    return {
        index: View(between(registration.usual, pose), size, size)
        .upright(layout.orientation)
        .matrix
        for index, pose in sorted(registration.poses.items())
    }


def path_picture(motions: Mapping[int, Homography], size: Size) -> Array:
    """The frames' outlines around the usual view, beside their distance from it over time."""
    reverse = np.linalg.inv(np.stack([*motions.values()]))
    limit = FARTHEST * max(size)
    outlines = project(reverse, corners(size)).clip(-limit, limit)
    low = outlines.min(axis=(0, 1))
    scale = (SIDE - 2 * MARGIN) / np.ptp(outlines, axis=(0, 1)).max()
    plan = np.zeros((round(np.ptp(outlines[..., 1]) * scale) + 2 * MARGIN, SIDE, 3), np.uint8)
    for number in spread(range(len(outlines)), OUTLINES):
        _line(plan, (outlines[number] - low) * scale, GREY, closed=True)
    _line(plan, (corners(size) - low) * scale, WHITE, closed=True)
    _line(plan, (outlines.mean(axis=1) - low) * scale, GREEN)
    write(plan, "White: the usual view. Grey: frames. Green: their centres.", (MARGIN, 14), WHITE)

    indices, shifts = np.array([*motions]), [displacement(m, size) for m in motions.values()]
    plot, top = np.zeros((SIDE // 2, SIDE, 3), np.uint8), max(*shifts, 2)
    across = (indices - indices[0]) / max(1, np.ptp(indices)) * (SIDE - 2 * MARGIN)
    down = (1 - np.divide(shifts, top)) * (len(plot) - 2 * MARGIN)
    _line(plot, np.column_stack([across, down]), GREEN)
    title = f"Pixels from the usual view, 0 to {top:.0f}, in frames {indices[0]} to {indices[-1]}"
    write(plot, title, (MARGIN, 14), WHITE)
    return sheet([plan, plot])


def inliers_tile(picture: Array, fit: Fit, layout: Layout, caption: str, side: int) -> Array:
    """A frame's upright picture, with its corners and a line for each one's residual."""
    stored = layout.orientation.stored(displayed(picture))
    size = tile_size(layout.stored_size, side)
    shown, to_tile = resized(np.ascontiguousarray(stored), size), resizing(fit.start.size, size)
    expected = project(to_tile @ fit.motion, fit.before).clip(-side, 2 * side)
    pairs = np.rint(np.stack([expected, project(to_tile, fit.after)], axis=1)).astype(int).tolist()
    for (start, end), is_inlier in zip(pairs, fit.inliers, strict=True):
        cv2.line(shown, start, end, GREEN if is_inlier else RED, 1, cv2.LINE_AA)
        cv2.circle(shown, end, 3, GREEN if is_inlier else RED, -1, cv2.LINE_AA)
    return tile(np.ascontiguousarray(layout.orientation.upright(shown)), side, caption)


def _line(plot: Array, points: Points, colour: tuple[int, ...], *, closed: bool = False) -> None:
    cv2.polylines(plot, [np.rint(points + MARGIN).astype(np.int32)], closed, colour, 1, cv2.LINE_AA)
