"""Warp full frames onto the canvas."""

import threading
from dataclasses import replace

import cv2
import numpy as np

from bgmodel.camera.geometry import View, shifting
from bgmodel.camera.geometry.homographies import Bounds, rim, scaled_box, window
from bgmodel.camera.geometry.pixel_map import PixelMap
from bgmodel.core.arrays import Array, Size
from bgmodel.core.frames import Frame, Layout, size_of
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip, FrameStore

BEHIND_CAMERA_PIXELS = 10**7  # pixels away, from which a mapped point is behind the camera
INTERPOLATION_PIXELS = 3  # pixels around a point that interpolation reads


def canvas_layout(layout: Layout, size: Size) -> Layout:
    """Return the layout of a canvas of this size, with the frames' kind of planes."""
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
    """This store gives a clip's frames as they lie on the canvas.

    Each is warped once, when first read.
    """

    def __init__(self, clip: Clip, views: list[View], backdrop: Frame) -> None:
        super().__init__(memory=0)
        self._clip, self._views, self._backdrop = clip, views, backdrop
        self._numbers = {sample.address: number for number, sample in enumerate(clip.samples)}
        self._locks = [threading.Lock() for _ in views]
        self._allocating = threading.Lock()
        self._warped = {
            sample.address: sample.address
            for sample, view in zip(clip.samples, views, strict=True)
            if not view.moved
        }

    def read(self, address: int, layout: Layout, start: int, stop: int) -> Array:
        return self._clip.store.read(self._ready(address), layout, start, stop)

    def overwrite(self, address: int, frame: Frame) -> None:
        self._clip.store.overwrite(self._ready(address), frame)

    def prepare(self, addresses: list[int]) -> None:
        list(parallel_map(self._ready, addresses))

    def _ready(self, address: int) -> int:
        """Warp a frame unless that has been done, and return the address of the result."""
        if address not in self._warped:
            with self._locks[self._numbers[address]]:
                if address not in self._warped:
                    self._warped[address] = self._warp(self._numbers[address])
        return self._warped[address]

    def _warp(self, number: int) -> int:
        clip, backdrop = self._clip, self._backdrop
        planes = [plane.copy() for plane in backdrop.planes]
        for index, plane in enumerate(planes):
            whole = (0, 0, *size_of(plane))
            if patch := patch_of(clip, number, self._views[number], index, size_of(plane), whole):
                box, values, covered = patch
                cv2.copyTo(values, covered, plane[window(box)])
        frame, address = replace(backdrop, planes=planes), clip.samples[number].address
        if backdrop.layout == clip.layout:
            clip.store.overwrite(address, frame)
            return address
        with self._allocating:
            return clip.store.put(frame)


def patch_of(
    clip: Clip, number: int, view: View, plane: int, size: Size, box: Bounds
) -> tuple[Bounds, Array, Array] | None:
    """Warp one plane of a frame into some bounds of the canvas's plane of `size`.

    Returns the part of the box that the frame reaches, its values, and which of them it covers.
    """
    shape = clip.layout.shapes[plane]
    own = (shape[1], shape[0])
    pixel_map = view.pixel_map(own, size)
    picture = scaled_box(view.box, view.frame_size, own)
    target = _bounds(pixel_map.inverse, picture, box, 0)
    if (
        target is None
        or (source := _bounds(pixel_map, target, picture, INTERPOLATION_PIXELS)) is None
    ):
        return None
    rows = clip.values(clip.layout.rows(plane, source[1], source[3]), np.array([number]))
    values = rows.reshape(-1, *shape[1:])[:, source[0] : source[2]]
    pixel_map = PixelMap(shifting(*target[:2]), pixel_map, shifting(-source[0], -source[1]))
    size = (target[2] - target[0], target[3] - target[1])
    covered = pixel_map.footprint((0, 0, *size_of(values)), size)
    return target, _resampled(values, pixel_map, size, sharp=plane == 0), covered


def _bounds(pixel_map: PixelMap, box: Bounds, limits: Bounds, margin: int) -> Bounds | None:
    """Return the bounds around some mapped bounds, cut to `limits`, or None if nothing is left."""
    points = pixel_map(rim(box)) + 0.5
    if np.abs(points).max() > BEHIND_CAMERA_PIXELS:
        return limits
    low, high = np.floor(points.min(axis=0) + 1e-6), np.ceil(points.max(axis=0) - 1e-6)
    ends = np.clip([low - margin, high + margin], limits[:2], limits[2:])
    left, top, right, bottom = ends.astype(int).ravel().tolist()
    return (left, top, right, bottom) if left < right and top < bottom else None


def _resampled(values: Array, pixel_map: PixelMap, size: Size, *, sharp: bool) -> Array:
    """Warp the values, with cubic interpolation if `sharp`.

    A shift by whole pixels changes no value.
    """
    if (matrix := pixel_map.matrix) is not None:
        x, y = matrix[:2, 2].round().astype(int).tolist()
        if np.allclose(matrix, shifting(x, y), rtol=0, atol=1e-9) and min(x, y) >= 0:
            cropped = values[y : y + size[1], x : x + size[0]]
            if size_of(cropped) == size:
                return np.ascontiguousarray(cropped)
    warped = pixel_map.warp(values, size, cv2.INTER_CUBIC if sharp else cv2.INTER_LINEAR)
    return warped if warped.dtype == np.uint8 else warped.clip(values.min(), values.max())
