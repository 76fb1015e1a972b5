"""When something that differs from the scene becomes part of it."""

from functools import reduce

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, ByteMask, Floats, Mask
from bgmodel.core.morphology import Regions, clusters, gradient, square
from bgmodel.foreground.model import Comparison
from bgmodel.foreground.scene import each

SMOOTHING = np.array([0.15, 0.7, 0.15], np.float32)  # of the residual, against noise
STILL_LEVELS, STILL_SHARE = 2.0, 0.15  # change of the residual between frames, in what is at rest
YOUNG = 10  # frames; a view seen for fewer gives way to one that lasts longer
SETTLED = 3  # frames for which a region must differ before its outline is judged
MOSTLY = 0.8  # share of such a region that must be at rest
VACATED = 0.7  # its outline's contrast in the frame over that in the scene, below which it is bare


class Absorption:
    """For each cell of the scene: for how many frames it was confirmed, and contradicted."""

    def __init__(self, shape: tuple[int, ...], window: int, *, trusted: bool) -> None:
        self._window, self._size = window, (shape[2], shape[1])
        self._confirmed: Floats = np.full(shape[1:], YOUNG if trusted else 0, np.float32)
        self._contradicted: Floats = np.zeros(shape[1:], np.float32)
        self._residual = np.zeros(shape, np.float32)

    def update(
        self, comparison: Comparison, changed: ByteMask, view: View | None, *, admit: bool
    ) -> Mask:
        """Count one frame. Returns the cells that join the scene, if any may."""
        residual = each(cv2.sepFilter2D, comparison.residual, -1, SMOOTHING, SMOOTHING)
        frame, scene = comparison.planes, comparison.expected.planes
        if view:
            residual, frame, scene = (
                each(view.steady, p, self._size) for p in (residual, frame, scene)
            )
            changed = view.steady(changed, self._size) * view.covered(self._size)
        differs = changed > 127
        step = cv2.blur(np.abs(residual - self._residual).max(axis=0), (3, 3))
        size = cv2.blur(np.abs(residual).max(axis=0), (3, 3))
        rests = differs & (step < STILL_LEVELS + STILL_SHARE * size)
        self._residual = residual
        self._confirmed += ~differs
        self._contradicted = np.where(differs, self._contradicted + 1, self._contradicted / 2)
        if not (admit and rests.any()):
            return np.zeros_like(rests)

        patience = np.where(self._confirmed < YOUNG, self._confirmed + SETTLED, np.inf)
        joins = rests & (self._contradicted >= np.minimum(patience, self._window))
        joins |= _vacated(differs, rests & (self._contradicted >= SETTLED), frame, scene)
        self._confirmed[joins] = self._contradicted[joins]
        self._contradicted[joins] = 0
        return joins

    def doubt(self) -> None:
        """Treat the scene as newly seen, except under objects that have been there for a while."""
        self._confirmed[self._contradicted < YOUNG] = 0

    def move(self, view: View) -> None:
        known = view.known(self._size)
        self._confirmed = view.show(self._confirmed, self._size) * known
        self._contradicted = view.show(self._contradicted, self._size) * known
        self._residual = each(view.show, self._residual, self._size)


def _vacated(differs: Mask, settled: Mask, frame: Array, scene: Array) -> Mask:
    """Regions that an object has left: their outline shows in the scene, and not in the frame."""
    regions = Regions(differs.view(np.uint8))
    at_rest = regions.totals(settled) > MOSTLY * regions.areas
    return _without_edges(regions.mask(at_rest), frame, scene, VACATED) > 0


def _without_edges(mask: ByteMask, frame: Array, scene: Array, share: float) -> Array:
    """The regions whose outline has, in the frame, less than `share` of its contrast in the scene.

    `frame` and `scene` are planes of the mask's size.
    """
    found = np.zeros_like(mask)
    for box in clusters(mask, 2):
        regions, rim = Regions(mask[box]), mask[box] > cv2.erode(mask[box], square(3))
        now, before = (
            regions.totals(rim * reduce(cv2.add, map(gradient, planes[:, *box])))
            for planes in (frame, scene)
        )
        found[box] = regions.mask(now < share * before)
    return found
