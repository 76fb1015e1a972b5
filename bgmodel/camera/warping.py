"""Warping full frames onto the canvas."""

import math
import threading
from dataclasses import dataclass, replace
from itertools import product

import cv2
import numpy as np

from ..arrays import Array
from ..frames import Frame, Layout
from ..medians import weighted_median
from ..sampling import Clip, FrameStore
from ..threads import parallel_map
from .geometry import Size, corners, depths, footprint, project, resizing, shifting, size_of, warp
from .view import View

TILE = 512  # pixels on a side of the canvas, of which the mosaic holds all its frames at once
ALIASED = 1.5  # a frame that shrinks by more is averaged first
REACH = 3  # pixels around a point that interpolation reads

Box = tuple[int, int, int, int]  # left, top, right, bottom


@dataclass(frozen=True)
class Exposed:
    """A frame's view, and the factors that level its exposure, about the value `black`."""

    view: View
    gain: Array | None = None
    black: float = 0

    def relit(self, values: Array, layout: Layout, plane: int) -> Array:
        if self.gain is None:
            return values
        black = layout.yuv.black[plane] if layout.yuv else self.black
        if len(self.gain) == 1:
            return cv2.addWeighted(values, self.gain[0], values, 0, black * (1 - self.gain[0]))
        return cv2.transform(values, np.column_stack([np.diag(self.gain), black * (1 - self.gain)]))


def canvas_layout(layout: Layout, size: Size) -> Layout:
    """The layout of a canvas of this size, with the frames' kind of planes."""
    shapes = tuple(
        (
            -(-size[1] // round(layout.height / shape[0])),
            -(-size[0] // round(layout.width / shape[1])),
            *shape[2:],
        )
        for shape in layout.shapes
    )
    return layout if size == (layout.width, layout.height) else replace(layout, shapes=shapes)


class WarpingStore(FrameStore):
    """Gives a clip's frames as they lie on the canvas. Each is warped once, when first read."""

    def __init__(self, clip: Clip, frames: list[Exposed], fill: Frame) -> None:
        super().__init__(memory=0)
        self._clip, self._frames, self._fill = clip, frames, fill
        self._numbers = {sample.address: number for number, sample in enumerate(clip.samples)}
        self._locks = [threading.Lock() for _ in frames]
        self._allocating = threading.Lock()
        self._warped = {
            sample.address: sample.address
            for sample, each in zip(clip.samples, frames, strict=True)
            if not each.view.moved and each.gain is None
        }

    def read(self, address: int, layout: Layout, start: int, stop: int) -> Array:
        if address not in self._warped:
            with self._locks[self._numbers[address]]:
                if address not in self._warped:
                    self._warped[address] = self._warp(self._numbers[address])
        return self._clip.store.read(self._warped[address], layout, start, stop)

    def _warp(self, number: int) -> int:
        clip, fill = self._clip, self._fill
        planes = [plane.copy() for plane in fill.planes]
        for index, plane in enumerate(planes):
            whole = (0, 0, *size_of(plane))
            patch = _patch(clip, number, self._frames[number], index, size_of(plane), whole)
            if patch:
                window, values, covered = patch
                plane[window] = cv2.copyTo(values, covered, np.ascontiguousarray(plane[window]))
        frame, address = replace(fill, planes=planes), clip.samples[number].address
        if fill.layout == clip.layout:
            clip.store.overwrite(address, frame)
            return address
        with self._allocating:
            return clip.store.put(frame)


def rough_mosaic(clip: Clip, frames: dict[int, Exposed], layout: Layout) -> tuple[Frame, Array]:
    """Each value's median over those of the frames that cover it, and where any does.

    It stands in wherever a frame does not reach, so that every method can use whole frames.
    """
    planes = [np.zeros(shape, layout.dtype) for shape in layout.shapes]
    seen = np.zeros(layout.shapes[0][:2], bool)

    def paint(task: tuple[int, Box]) -> None:
        index, (left, top, right, bottom) = task
        tile = planes[index][top:bottom, left:right]
        size = size_of(planes[index])
        patches = [_patch(clip, n, each, index, size, task[1]) for n, each in frames.items()]
        found = [patch for patch in patches if patch]
        values = np.zeros((len(found) + 1, *tile.shape), tile.dtype)
        weights = np.zeros(values.shape[:3], np.uint8)
        values[-1], weights[-1] = layout.yuv.black[index] if layout.yuv else 0, 1
        for number, (window, patch, covered) in enumerate(found):
            values[number][window], weights[number][window] = patch, covered * 2
        tile[...] = weighted_median(values, weights[..., None] if tile.ndim == 3 else weights)
        if index == 0:
            seen[top:bottom, left:right] = weights[:-1].any(axis=0)

    tasks = [
        (index, (left, top, min(left + TILE, shape[1]), min(top + TILE, shape[0])))
        for index, shape in enumerate(layout.shapes)
        for top, left in product(range(0, shape[0], TILE), range(0, shape[1], TILE))
    ]
    list(parallel_map(paint, tasks))
    return Frame(planes, layout, 0), seen


def _patch(
    clip: Clip, number: int, frame: Exposed, plane: int, size: Size, box: Box
) -> tuple[tuple[slice, slice], Array, Array] | None:
    """One plane of a frame, within a box of the canvas's plane of `size`.

    Returns the window of the box that the frame reaches, its values, and which of them it covers.
    """
    shape = clip.layout.shapes[plane]
    own = (shape[1], shape[0])
    lookup = frame.view.lookup(own, size) @ shifting(*box[:2])
    target = _bounds(np.linalg.inv(lookup), own, (box[2] - box[0], box[3] - box[1]), 0)
    if target is None:
        return None
    left, top, right, bottom = target
    lookup, window = lookup @ shifting(left, top), (right - left, bottom - top)
    if (source := _bounds(lookup, window, own, REACH)) is None:
        return None
    rows = clip.values(clip.layout.rows(plane, source[1], source[3]), np.array([number]))
    values = rows.reshape(-1, *shape[1:])[:, source[0] : source[2]]
    lookup = shifting(-source[0], -source[1]) @ lookup
    covered = footprint(lookup, size_of(values), window)
    values = frame.relit(_resampled(values, lookup, window, sharp=plane == 0), clip.layout, plane)
    return np.s_[top:bottom, left:right], values, covered


def _bounds(matrix: Array, size: Size, limits: Size, margin: int) -> Box | None:
    """The box around a mapped picture of `size`, within one of `limits`. None if it is empty."""
    if depths(matrix, corners(size)).min() <= 0:
        return 0, 0, *limits
    points = project(matrix, corners(size)) + 0.5
    left, top = (
        np.clip(np.floor(points.min(axis=0) + 1e-6) - margin, 0, limits).astype(int).tolist()
    )
    right, bottom = (
        np.clip(np.ceil(points.max(axis=0) - 1e-6) + margin, 0, limits).astype(int).tolist()
    )
    return (left, top, right, bottom) if left < right and top < bottom else None


def _resampled(values: Array, lookup: Array, size: Size, *, sharp: bool) -> Array:
    """Cubic if `sharp`. A shift by whole pixels changes no value."""
    x, y = lookup[:2, 2].round().astype(int).tolist()
    if np.allclose(lookup, shifting(x, y), rtol=0, atol=1e-9) and min(x, y) >= 0:
        cropped = values[y : y + size[1], x : x + size[0]]
        if size_of(cropped) == size:
            return np.ascontiguousarray(cropped)
    centre = np.array([size]) / 2
    shrink = math.sqrt(abs(np.linalg.det(lookup) / depths(lookup, centre)[0] ** 3))
    if shrink > ALIASED:
        width, height = (max(1, round(length / shrink)) for length in size_of(values))
        lookup = resizing(size_of(values), (width, height)) @ lookup
        values = cv2.resize(values, (width, height), interpolation=cv2.INTER_AREA)
    warped = warp(values, lookup, size, cv2.INTER_CUBIC if sharp else cv2.INTER_LINEAR)
    return warped if warped.dtype == np.uint8 else warped.clip(values.min(), values.max())
