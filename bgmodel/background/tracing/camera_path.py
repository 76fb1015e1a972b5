"""Draw a registration: where the frames lie, and which corners said so."""

from collections.abc import Mapping

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.geometry.homographies import between, corners, displacement, project, resizing
from bgmodel.camera.registration import Registration
from bgmodel.camera.registration.pairs.matching import MotionFit
from bgmodel.core.arrays import Array, Homography, Points, Size
from bgmodel.core.frames import Layout, resized
from bgmodel.io.sampling import spread

from .drawing import GREEN, GREY, RED, WHITE, displayed, sheet, tile, tile_size, write

PLOT_SIDE = 780  # pixels, of each plot
MARGIN_PIXELS = 24  # pixels around it
DRAWN_FRAMES = 40  # frames that are drawn
FARTHEST_SIDES = 8  # frames' sides from the reference view, at which a point is cut off


def motions_from_reference(registration: Registration, layout: Layout) -> dict[int, Homography]:
    """Return the upright motion from the reference view to each frame, in the input's order."""
    size = layout.stored_size
    return {
        index: View(between(registration.reference, pose), size, size)
        .upright(layout.orientation)
        .matrix
        for index, pose in sorted(registration.poses.items())
    }


def path_picture(motions: Mapping[int, Homography], size: Size) -> Array:
    """Draw the frames' outlines around the reference view, and their distance over time."""
    reverse = np.linalg.inv(np.stack([*motions.values()]))
    limit = FARTHEST_SIDES * max(size)
    outlines = project(reverse, corners(size)).clip(-limit, limit)
    low = outlines.min(axis=(0, 1))
    scale = (PLOT_SIDE - 2 * MARGIN_PIXELS) / np.ptp(outlines, axis=(0, 1)).max()
    plan = np.zeros(
        (round(np.ptp(outlines[..., 1]) * scale) + 2 * MARGIN_PIXELS, PLOT_SIDE, 3), np.uint8
    )
    for number in spread(range(len(outlines)), DRAWN_FRAMES):
        _line(plan, (outlines[number] - low) * scale, GREY, closed=True)
    _line(plan, (corners(size) - low) * scale, WHITE, closed=True)
    _line(plan, (outlines.mean(axis=1) - low) * scale, GREEN)
    write(
        plan,
        "White: the reference view. Grey: frames. Green: their centres.",
        (MARGIN_PIXELS, 14),
        WHITE,
    )

    indices, shifts = np.array([*motions]), [displacement(m, size) for m in motions.values()]
    plot, top = np.zeros((PLOT_SIDE // 2, PLOT_SIDE, 3), np.uint8), max(*shifts, 2)
    across = (indices - indices[0]) / max(1, np.ptp(indices)) * (PLOT_SIDE - 2 * MARGIN_PIXELS)
    down = (1 - np.divide(shifts, top)) * (len(plot) - 2 * MARGIN_PIXELS)
    _line(plot, np.column_stack([across, down]), GREEN)
    title = (
        f"Pixels from the reference view, 0 to {top:.0f}, in frames {indices[0]} to {indices[-1]}"
    )
    write(plot, title, (MARGIN_PIXELS, 14), WHITE)
    return sheet([plan, plot])


def inliers_tile(picture: Array, fit: MotionFit, layout: Layout, caption: str, side: int) -> Array:
    """Draw a frame's upright picture, with its corners and a line for each one's residual."""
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
    cv2.polylines(
        plot, [np.rint(points + MARGIN_PIXELS).astype(np.int32)], closed, colour, 1, cv2.LINE_AA
    )
