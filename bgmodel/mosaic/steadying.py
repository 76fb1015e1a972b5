"""Laying a clip's frames on one canvas.

Only thumbnails are warped at once. A full frame is warped when a method first reads it.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core.arrays import Array, Size
from ..core.monitor import Monitor
from ..core.threads import parallel_map
from ..frames import PROBES, Frame, Layout, difference, per_frame, resized, size_of
from ..geometry.view import View
from ..photometry.exposure import levelled
from ..photometry.vignetting import flatten
from ..sampling import Clip, Sample
from ..shots.correlation import is_photos
from .backdrop import backdrop_of
from .coverage import choose, coverage_of
from .sharpness import fine_detail, sharpnesses
from .warping import WarpingStore, canvas_layout

MOST_CELLS = 12_000  # of a panorama's thumbnail; up to this, a cell is as large as in a frame
WORK = 6 * 10**8  # values of all frames on a panorama, as far as that leaves enough frames
LEAST_DEPTH = 24  # frames that a panorama keeps at each place, if there are so many


def steady(
    clip: Clip, views: list[View], monitor: Monitor, *, pans: bool, flat: bool
) -> tuple[Clip, Array]:
    """The clip on the views' canvas, and the pixels that it covers. Takes over its storage.

    Photos, and the frames of a camera that `pans`, also get one exposure and white balance. With
    `flat`, they lose their vignetting, which a picture that is to match them must keep.
    """
    layout, grid = canvas_layout(clip.layout, views[0].scene_size), _grid(clip, views[0])
    coverage = coverage_of(views, size_of(clip.samples[0].cells[0]), grid)
    if not (in_view := coverage.any(axis=(1, 2))).all():
        numbers = np.flatnonzero(in_view).tolist()
        clip, views, coverage = _only(clip, numbers), [views[n] for n in numbers], coverage[in_view]

    cells, details = _thumbnails(clip, views, grid, monitor)
    if flat:
        flatten(clip, views, cells, coverage > 0)
    if pans or is_photos(clip):
        clip = levelled(clip, cells, coverage > 0)
    sharp = sharpnesses(details, coverage > 0)
    coverage /= np.maximum(coverage.max(axis=0), 1e-20)
    fill, seen = backdrop_of(clip, views, coverage, layout)
    np.copyto(cells, _cells(fill, _whole(fill), grid), where=coverage[:, None] == 0)
    motions = _motions(clip, views, cells, coverage > 0)
    samples = [
        replace(sample, layout=layout, cells=cells[n], motion=motions[n], sharpness=float(sharp[n]))
        for n, sample in enumerate(clip.samples)
    ]
    steadied = replace(clip, store=WarpingStore(clip, views, fill), samples=samples, pans=pans)
    if layout == clip.layout:
        return replace(steadied, coverage=coverage), seen
    kept = choose(coverage * per_frame(sharp), _depth(layout, clip.layout))
    return replace(_only(steadied, kept), coverage=coverage[kept]), seen


def _only(clip: Clip, numbers: list[int]) -> Clip:
    return replace(clip, samples=[clip.samples[number] for number in numbers])


def _thumbnails(clip: Clip, views: list[View], grid: Size, monitor: Monitor) -> tuple[Array, Array]:
    """Every frame's cells on the canvas, and their fine detail."""

    def measure(number: int) -> tuple[Array, Array]:
        frame, view, own = clip.frame(number), views[number], clip.samples[number].cells
        detail = view.steady(fine_detail(frame, size_of(own[0])), grid)
        return _cells(frame, view, grid) if view.moved else own, detail

    measured = parallel_map(measure, range(len(clip)))
    cells, details = zip(*monitor.track("Aligning", measured, len(clip)), strict=True)
    return np.stack(cells), np.stack(details)


def _grid(clip: Clip, view: View) -> Size:
    """The columns and rows of the canvas's thumbnail."""
    own = np.array(size_of(clip.samples[0].cells[0]))
    grid = own * view.scene_size / view.frame_size
    columns, rows = np.maximum(1, grid * min(1, math.sqrt(MOST_CELLS / grid.prod()))).round()
    return int(columns), int(rows)


def _depth(canvas: Layout, frame: Layout) -> int:
    """The frames to keep at each place. Every one of them takes the whole canvas's room."""
    return max(LEAST_DEPTH, WORK * frame.values // canvas.values**2)


def _whole(frame: Frame) -> View:
    size = size_of(frame.planes[0])
    return View(np.eye(3), size, size)


def _cells(frame: Frame, view: View, grid: Size) -> Array:
    """The thumbnail of a frame on the canvas, without warping all its pixels."""

    def shrunk(plane: Array, probes: int) -> Array:
        probed = view.steady(plane, (probes * grid[0], probes * grid[1]))
        return resized(probed, grid)

    luma, *chroma = frame.planes
    planes = [shrunk(luma, PROBES), *(shrunk(plane, PROBES // 2) for plane in chroma)]
    cells = np.atleast_3d(frame.layout.combine(planes))
    return np.ascontiguousarray(cells.transpose(2, 0, 1), np.float32)


def _motions(clip: Clip, views: list[View], cells: Array, seen: Array) -> list[Array | None]:
    """Measure motion anew between the kept frames, where the camera's own inflates the old one."""
    if len(cells) < 2:
        return [None]
    changes, measured = difference(cells[1:], cells[:-1]), seen[1:] & seen[:-1]
    # What stands in beyond a frame does not move, and must not set the standard for stillness. It
    # gets the median change: one passer-by raises the mean, and every frame's rim would seem busy.
    partly = ~measured.all(axis=0)
    some, known = changes[:, partly], measured[:, partly]
    ordered = np.sort(np.where(known, some, np.inf), axis=0)
    typical = np.take_along_axis(ordered, known.sum(axis=0)[None] // 2, 0)
    changes[:, partly] = np.where(known, some, np.nan_to_num(typical, posinf=0))
    at_rest = [not (a.moved or b.moved) for a, b in pairwise(views)]

    def motion(number: int, sample: Sample) -> Array | None:
        around = slice(max(0, number - 1), number + 1)
        new = changes[around].max(axis=0)
        if sample.motion is None or views[number].moved:
            return new
        return sample.motion if all(at_rest[around]) else np.minimum(new, sample.motion)

    return [motion(number, sample) for number, sample in enumerate(clip.samples)]
