"""Warp a clip's thumbnails onto the canvas, which is enough to compare its frames."""

import math

import numpy as np

from bgmodel.camera.geometry import Projection, View
from bgmodel.camera.registration import Registration
from bgmodel.core import monitor
from bgmodel.core.arrays import CellMap, Size, Thumbnail
from bgmodel.core.frames import PROBES_PER_CELL, Frame, resized, size_of
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip

from .canvas import Canvas
from .coverage import coverage_of
from .sharpness import fine_detail, sharpnesses

MOST_CELLS = 12_000  # of a panorama's thumbnail; up to this, a cell is as large as in a frame


def project(clip: Clip, registration: Registration, canvas: Canvas) -> Projection:
    """Warp the thumbnails onto the canvas, and measure their coverage and sharpness.

    Frames that do not reach the canvas are left out.

    Args:
        clip: The registered frames.
        registration: Their poses.
        canvas: Where they are laid.

    Returns:
        Those frames, with (N, C, rows, columns) thumbnails of the canvas.
    """
    own = size_of(clip.samples[0].cells[0])
    grid = _grid(own, canvas)
    views = [canvas.view(registration.poses[sample.index]) for sample in clip.samples]
    coverage = coverage_of(views, own, grid)
    numbers = np.flatnonzero(coverage.any(axis=(1, 2))).tolist()
    clip, views, coverage = clip.only(numbers), [views[n] for n in numbers], coverage[numbers]

    def measure(number: int) -> tuple[Thumbnail, CellMap]:
        frame, view = clip.frame(number), views[number]
        cells = thumbnail_on_canvas(frame, view, grid) if view.moved else clip.samples[number].cells
        return cells, view.warp_to_scene(fine_detail(frame, own), grid)

    measured = monitor.track("Aligning", parallel_map(measure, range(len(clip))), len(clip))
    cells, details = map(np.stack, zip(*measured, strict=True))
    coverage /= np.maximum(coverage.max(axis=0), 1e-20)
    return Projection(clip, views, cells, coverage, sharpnesses(details, coverage > 0).tolist())


def thumbnail_on_canvas(frame: Frame, view: View, grid: Size) -> Thumbnail:
    """Return a frame's thumbnail on the canvas, without warping all of its pixels."""
    planes = [
        resized(view.warp_to_scene(plane, (probes * grid[0], probes * grid[1])), grid)
        for plane, probes in zip(
            frame.planes,
            (PROBES_PER_CELL, PROBES_PER_CELL // 2, PROBES_PER_CELL // 2),
            strict=False,
        )
    ]
    cells = np.atleast_3d(frame.layout.combine(planes))
    return np.ascontiguousarray(cells.transpose(2, 0, 1), np.float32)


def _grid(own: Size, canvas: Canvas) -> Size:
    """Return the columns and rows of the canvas's thumbnail, given those of a frame's."""
    grid = np.array(own) * canvas.size / canvas.frame_size
    columns, rows = np.maximum(1, grid * min(1, math.sqrt(MOST_CELLS / grid.prod()))).round()
    return int(columns), int(rows)
