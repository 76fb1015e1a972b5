"""Decide when something that differs from the scene becomes part of it."""

from functools import reduce

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, ByteMask, Floats, Mask
from bgmodel.core.morphology import Regions, clusters, gradient, square
from bgmodel.foreground.model import Comparison
from bgmodel.foreground.scene import filtered_planes

SMOOTHING = np.array([0.15, 0.7, 0.15], np.float32)  # of the residual, against noise
# tuned; change of the residual between frames, in what is at rest
STILL_LEVELS, STILL_SHARE = 2.0, 0.15
YOUNG_FRAMES = 10  # tuned; frames; a view seen for fewer gives way to one that lasts longer
SETTLED_FRAMES = 3  # tuned; frames for which a region must differ before its outline is judged
RESTING_SHARE = 0.8  # tuned; share of such a region that must be at rest
# tuned; its outline's contrast in the frame over that in the scene, below which it is bare
VACATED_RATIO = 0.7


class Absorption:
    """This counts, for each cell, the frames that confirmed the scene and those that did not."""

    def __init__(self, shape: tuple[int, ...], window: int, *, trusted: bool) -> None:
        self._window, self._size = window, (shape[2], shape[1])
        self._confirmed: Floats = np.full(shape[1:], YOUNG_FRAMES if trusted else 0, np.float32)
        self._contradicted: Floats = np.zeros(shape[1:], np.float32)
        self._residual = np.zeros(shape, np.float32)

    def update(
        self, comparison: Comparison, changed: ByteMask, view: View | None, *, admit: bool
    ) -> Mask:
        """Count one frame, and return the cells that join the scene.

        None do unless `admit` is set.
        """
        residual = filtered_planes(cv2.sepFilter2D, comparison.residual, -1, SMOOTHING, SMOOTHING)
        frame, scene = comparison.planes, comparison.expected.planes
        if view:
            residual, frame, scene = (
                filtered_planes(view.warp_to_scene, p, self._size) for p in (residual, frame, scene)
            )
            changed = view.warp_to_scene(changed, self._size) * view.covered(self._size)
        differs = changed > 127
        step = cv2.blur(np.abs(residual - self._residual).max(axis=0), (3, 3))
        size = cv2.blur(np.abs(residual).max(axis=0), (3, 3))
        rests = differs & (step < STILL_LEVELS + STILL_SHARE * size)
        self._residual = residual
        self._confirmed += ~differs
        self._contradicted = np.where(differs, self._contradicted + 1, self._contradicted / 2)
        if not (admit and rests.any()):
            return np.zeros_like(rests)

        patience = np.where(
            self._confirmed < YOUNG_FRAMES, self._confirmed + SETTLED_FRAMES, np.inf
        )
        joins = rests & (self._contradicted >= np.minimum(patience, self._window))
        joins |= _vacated(differs, rests & (self._contradicted >= SETTLED_FRAMES), frame, scene)
        self._confirmed[joins] = self._contradicted[joins]
        self._contradicted[joins] = 0
        return joins

    def doubt(self) -> None:
        """Treat the scene as newly seen, except under objects that have been there for a while."""
        self._confirmed[self._contradicted < YOUNG_FRAMES] = 0

    def move(self, view: View) -> None:
        """Warp the counts to a frame's point of view."""
        known = view.known(self._size)
        self._confirmed = view.warp_to_frame(self._confirmed, self._size) * known
        self._contradicted = view.warp_to_frame(self._contradicted, self._size) * known
        self._residual = filtered_planes(view.warp_to_frame, self._residual, self._size)


def _vacated(differs: Mask, settled: Mask, frame: Array, scene: Array) -> Mask:
    """Return the regions that an object has left.

    Their outline shows in the scene, but not in the frame.
    """
    regions = Regions(differs.view(np.uint8))
    at_rest = regions.totals(settled) > RESTING_SHARE * regions.areas
    return _without_edges(regions.mask(at_rest), frame, scene, VACATED_RATIO) > 0


def _without_edges(mask: ByteMask, frame: Array, scene: Array, share: float) -> Array:
    """Return the regions whose outline in the frame has under `share` of its contrast in the scene.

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
