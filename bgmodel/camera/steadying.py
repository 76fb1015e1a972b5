"""Laying a clip's frames on one canvas.

Only thumbnails are warped at once. A full frame is warped when a method first reads it.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from ..arrays import Array
from ..frames import Frame, Layout, Levels, difference
from ..monitor import Monitor
from ..sampling import Clip, Sample
from ..threads import parallel_map
from .exposure import exposures
from .geometry import Size, corners, extent, project, size_of
from .view import View
from .warping import Exposed, WarpingStore, canvas_layout, rough_mosaic

MOST_CELLS = 12_000  # of a panorama's thumbnail; up to this, a cell is as large as in a frame
PROBES = 4  # samples per cell and axis, as in a frame's own thumbnail
RIM = 0.15  # of a panning frame's side, over which its weight rises: the lens is worst there
DEPTH = 9  # frames in the rough mosaic at each place
WORK = 6 * 10**8  # values of all frames on a panorama, as far as that leaves enough frames
LEAST_DEPTH = 24  # frames that a panorama keeps at each place, if there are so many
GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Steadied:
    clip: Clip
    seen: Array  # (H, W) bool: the canvas's pixels that some frame covers


def steady(clip: Clip, views: list[View], monitor: Monitor, *, pans: bool) -> Steadied:
    """The clip on the views' canvas. Takes over the clip's storage.

    If the camera `pans`, the frames are also brought to one exposure.
    """
    layout = canvas_layout(clip.layout, views[0].scene_size)
    grid = _grid(clip, views[0])
    coverage = _coverage(views, size_of(clip.samples[0].cells[0]), grid, pans=pans)
    kept = _choose(coverage, _depth(len(clip), layout, clip.layout))
    clip = replace(clip, samples=[clip.samples[number] for number in kept])
    views, coverage = [views[number] for number in kept], coverage[kept]

    def cells_of(number: int) -> Array:
        view = views[number]
        return _cells(clip.frame(number), view, grid) if view.moved else clip.samples[number].cells

    warped = parallel_map(cells_of, range(len(clip)))
    cells = np.stack(list(monitor.track("Aligning", warped, len(clip))))
    frames = _exposed(clip, views, cells, coverage, pans=pans)
    fill, seen = rough_mosaic(clip, {n: frames[n] for n in _choose(coverage, DEPTH)}, layout)
    unseen = coverage[:, None] == 0
    np.copyto(cells, _cells(fill, _whole(fill), grid), where=unseen)

    samples = [
        replace(sample, layout=layout, cells=own, motion=motion)
        for sample, own, motion in zip(
            clip.samples, cells, _motions(clip, views, cells, coverage), strict=True
        )
    ]
    store = WarpingStore(clip, frames, fill)
    return Steadied(replace(clip, store=store, samples=samples, coverage=coverage), seen)


def _grid(clip: Clip, view: View) -> Size:
    """The columns and rows of the canvas's thumbnail."""
    own = np.array(size_of(clip.samples[0].cells[0]))
    grid = own * view.scene_size / view.frame_size
    columns, rows = np.maximum(1, grid * min(1, math.sqrt(MOST_CELLS / grid.prod()))).round()
    return int(columns), int(rows)


def _coverage(views: list[View], own: Size, grid: Size, *, pans: bool) -> Array:
    """How well each frame saw each cell: 0 outside it, and 1 for the best view of that cell."""
    across, down = ((np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / n for n in own)
    rim = np.outer(*(np.minimum(1, each / RIM) for each in (down, across)))
    weights = (rim if pans else np.ones_like(rim)).astype(np.float32)

    def cover(view: View) -> Array:
        if not view.moved:
            return weights
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        lookup = view.lookup(own, grid)
        return cv2.warpPerspective(weights, lookup, grid, flags=flags) * _sharpness(view)

    coverage = np.stack([cover(view) for view in views])
    if pans:
        coverage /= np.maximum(coverage.max(axis=0), 1e-20)
    return coverage


def _sharpness(view: View) -> float:
    """1, or less for a frame that has to be enlarged, since it is then blurrier than others."""
    outline = corners(view.frame_size)
    enlargement = extent(project(np.linalg.inv(view.matrix), outline)) / extent(outline)
    return min(1, 1.1 / max(enlargement, 1e-9)) ** 2


def _depth(count: int, canvas: Layout, frame: Layout) -> int:
    """The frames to keep at each place. Every one of them takes the whole canvas's room."""
    if canvas == frame:
        return count
    return max(LEAST_DEPTH, WORK * frame.values // canvas.values**2)


def _choose(coverage: Array, depth: int) -> list[int]:
    """Frames, evenly spread through time, that cover each cell `depth` times where they can."""
    total = np.zeros(coverage.shape[1:], np.float32)
    chosen = []
    for number in np.argsort(np.arange(len(coverage)) * GOLDEN_RATIO % 1).tolist():
        cover = coverage[number]
        if ((cover > total / (2 * depth)) & (total < depth)).any():
            chosen.append(number)
            total += cover
    return sorted(chosen)


def _whole(frame: Frame) -> View:
    size = size_of(frame.planes[0])
    return View(np.eye(3), size, size)


def _cells(frame: Frame, view: View, grid: Size) -> Array:
    """The thumbnail of a frame on the canvas, without warping all its pixels."""

    def shrunk(plane: Array, probes: int) -> Array:
        probed = view.steady(plane, (probes * grid[0], probes * grid[1]))
        return cv2.resize(probed, grid, interpolation=cv2.INTER_AREA)

    luma, *chroma = frame.planes
    planes = [shrunk(luma, PROBES), *(shrunk(plane, PROBES // 2) for plane in chroma)]
    cells = np.atleast_3d(frame.layout.combine(planes))
    return np.ascontiguousarray(cells.transpose(2, 0, 1), np.float32)


def _exposed(
    clip: Clip, views: list[View], cells: Array, coverage: Array, *, pans: bool
) -> list[Exposed]:
    """Each view with its exposure, which is applied to `cells` in place."""
    if not pans:
        return [Exposed(view) for view in views]
    layout = clip.layout
    levels = Levels.of(cells, layout.dtype)
    factors = exposures(cells, coverage > 0, levels, by_channel=layout.yuv is None)
    cells -= levels.black
    cells *= factors[:, :, None, None]
    cells += levels.black
    if layout.dtype.kind == "u":
        np.minimum(cells, np.iinfo(layout.dtype).max, out=cells)
    return [Exposed(view, gain, levels.black) for view, gain in zip(views, factors, strict=True)]


def _motions(clip: Clip, views: list[View], cells: Array, coverage: Array) -> list[Array | None]:
    """Measure motion anew between the kept frames, where the camera's own inflates the old one."""
    if len(cells) < 2:
        return [None]
    changes = difference(cells[1:], cells[:-1])
    at_rest = [not (a.moved or b.moved) for a, b in pairwise(views)]

    def motion(number: int, sample: Sample) -> Array | None:
        around = slice(max(0, number - 1), number + 1)
        new = changes[around].max(axis=0)
        if sample.motion is None or views[number].moved:
            return new
        return sample.motion if all(at_rest[around]) else np.minimum(new, sample.motion)

    return [motion(number, sample) for number, sample in enumerate(clip.samples)]
