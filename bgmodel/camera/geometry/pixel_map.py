"""Warp pictures by maps that a lens may bend."""

from typing import Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Size

from .distortion import RadialDistortion, to_unit
from .homographies import IDENTITY, Bounds, project, shifting

# across a curved warp, and pixels between them; the rest is linear
MESH_KNOTS, WIDEST_MESH = 32, 24
BAND_PIXELS = 2**21  # pixels whose sources are held at once


class PixelMap:
    """This maps the pixels of one picture to those of another, by homographies and any lenses."""

    def __init__(self, *maps: "Array | RadialDistortion | PixelMap") -> None:
        """Chain these maps, so that the first is applied first."""
        # The steps are homographies, with curves between them.
        self._steps: list[Array | RadialDistortion] = [IDENTITY]
        for step in (s for m in maps for s in (m._steps if isinstance(m, PixelMap) else [m])):
            if isinstance(step, RadialDistortion):
                self._steps += [step, IDENTITY]
            else:
                self._steps[-1] = step @ self._steps[-1]

    @classmethod
    def through(cls, distortion: float, size: Size) -> Self:
        """Return the map from an ideal picture to the one that this lens takes."""
        return (
            cls(unit := to_unit(size), RadialDistortion(distortion), np.linalg.inv(unit))
            if distortion
            else cls()
        )

    @property
    def matrix(self) -> Floats | None:
        """Return the map as one homography, or None if a lens bends it."""
        first, *others = self._steps
        return None if others or isinstance(first, RadialDistortion) else first

    @property
    def inverse(self) -> "PixelMap":
        return PixelMap(*map(_inverse, reversed(self._steps)))

    def after(self, change: Floats) -> "PixelMap":
        """Return the same map, once both pictures have been moved by this homography."""
        return PixelMap(np.linalg.inv(change), self, change)

    def __call__(self, points: Floats) -> Floats:
        """Map (n, 2) points.

        One behind the camera lands very far away, or at least outside the picture.
        """
        for step in self._steps:
            points = step(points) if isinstance(step, RadialDistortion) else project(step, points)
        return points

    def warp(
        self,
        picture: Array,
        size: Size,
        interpolation: int = cv2.INTER_LINEAR,
        border: int = cv2.BORDER_REPLICATE,
    ) -> Array:
        """Return a picture of `size`, each of whose pixels comes from where it is mapped."""
        if (matrix := self.matrix) is not None:
            flags = interpolation | cv2.WARP_INVERSE_MAP
            return cv2.warpPerspective(picture, matrix, size, flags=flags, borderMode=border)
        rows = range(size[1])
        step = max(1, BAND_PIXELS // size[0])
        bands = (self._sources(rows[top : top + step], size) for top in rows[::step])
        return np.vstack([cv2.remap(picture, x, y, interpolation, None, border) for x, y in bands])

    def footprint(self, box: Bounds, size: Size) -> Array:
        """Return a mask of `size` that is 1 where `warp` reads from within these bounds."""
        left, top, right, bottom = box
        ones = np.ones((bottom - top, right - left), np.uint8)
        within = PixelMap(self, shifting(-left, -top))
        return within.warp(ones, size, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)

    def _sources(self, rows: range, size: Size) -> list[Array]:
        """Return the source x and y of these rows' pixels, interpolated from a coarse mesh."""
        mesh = min(max(1, max(size) // MESH_KNOTS), WIDEST_MESH)
        x, y = (
            np.arange(part.start - mesh, part.stop + mesh, mesh) + (mesh - 1) / 2
            for part in (range(size[0]), rows)
        )
        points = np.column_stack([np.tile(x, len(y)), y.repeat(len(x))])
        knots = self(points).T.clip(-(2**14), 2**15).astype(np.float32).reshape(2, len(y), len(x))
        inside = np.s_[mesh : mesh + len(rows), mesh : mesh + size[0]]
        return [cv2.resize(each, None, fx=mesh, fy=mesh)[inside] for each in knots]


def _inverse(step: Array | RadialDistortion) -> Array | RadialDistortion:
    if isinstance(step, RadialDistortion):
        return RadialDistortion(step.distortion, not step.undistorts)
    return np.linalg.inv(step)
