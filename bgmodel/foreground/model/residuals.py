"""Thresholds from the footage: its noise, each region's own motion, and its objects' contrast."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import cv2
import numpy as np

from ..background.subspace import GRID, as_picture, as_planes, each, shrunk, unless_slight
from ..core.arrays import Array
from ..geometry import View
from .comparison import Comparison
from .morphology import gradient, marked, square

SAMPLE = 48  # frames from which a scene is learnt
USUAL, CALM = 0.75, 0.2  # quantiles of a block's distance over time
FEWEST_VIEWS = 0.1  # share of the sample in which a block must be clear to have a spread of its own
SURROUNDINGS = 19  # blocks across, whose median spread bounds that of a block amid them
ISLAND = 1.2  # times that median; more is a slow object, unless an edge can explain it
FAINT_EDGE, EDGE_SHARE = 40.0, 0.4  # levels beyond which an edge adds this share of its contrast

LARGE = 0.14  # of the picture's side: a residual of one sign over this width is an object
ONE_SIGN = 0.75  # |mean| over mean magnitude there
LARGE_LEVELS, LARGE_SPREADS = 8.0, 3.0  # how strong it must be: levels, plus times the calm noise
OBVIOUS = 5.5  # times a first spread, from which a block is taken for a small object

NOISE_SPREADS = 2.5  # times the sensor's noise, which has thin tails
MOTION_SPREADS = 8.0  # times the spread beyond it, as of leaves and water, which has heavy tails
QUIET = 0.2  # quantile of the spread over the picture that is the sensor's
FLOOR_SHARE = 0.14  # of the objects' contrast; their reflections and halos stay below it
FLOORS = (1.5, 9.0)  # levels between which that floor is kept
CHROMA_FLOOR = 0.7  # times that of luma
USUAL_CONTRAST, USUAL_AREA = 30.0, 2e-4  # levels, assumed until objects fill this share


@dataclass(frozen=True)
class Observation:
    """One frame's residual, averaged over blocks of a few cells: (C, rows, columns)."""

    residual: Array
    distance: Array
    hidden: Array | None = None  # (rows, columns) bool: known not to show the scene

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        side = min(GRID, max(1, max(comparison.size) // 2))
        return cls(each(shrunk, comparison.residual, side), each(shrunk, comparison.distance, side))

    @property
    def size(self) -> tuple[int, int]:
        return self.distance.shape[2], self.distance.shape[1]

    def hiding(self, blocks: Array) -> Self:
        return replace(self, hidden=blocks if self.hidden is None else blocks | self.hidden)

    def carried(self, warp: Callable[..., Array], reach: Callable[..., Array]) -> Observation:
        """From another point of view: `warp` and `reach` are a pair of a `View`'s methods."""
        hidden = reach(self.size) == 0
        if self.hidden is not None:
            hidden |= warp(self.hidden.view(np.uint8), self.size) > 0
        residual, distance = (each(warp, p, self.size) for p in (self.residual, self.distance))
        return Observation(residual, distance, hidden)


@dataclass(frozen=True)
class Thresholds:
    """How far the scene strays from its model, and hence how far an object must."""

    spread: Array  # (C, rows, columns): the usual distance in each block, in levels
    contrast: float  # levels by which the objects differ, on average
    levels: Array  # the thresholds, in blocks
    _enlarged: dict[tuple[int, int], Array] = field(default_factory=dict)

    @classmethod
    def learn(
        cls, sample: Sequence[Observation], scene: Array, earlier: Thresholds | None = None
    ) -> Self:
        """From a sample of frames, and the planes of the scene that they show.

        Objects would widen the spread where they often pass. So large ones are left out first,
        then those that stand out from the spread that remains. Blocks that are never clear keep
        their `earlier` spread, or else get the picture's.
        """
        distances = np.array([each.distance for each in sample])
        calm = _calm_noise(distances)
        fallback = calm if earlier is None else earlier.spread
        edges = each(shrunk, each(gradient, scene), max(distances.shape[2:]))
        hidden = np.array([_hidden(each, calm) for each in sample])
        first = _spread(distances, hidden, fallback, edges)

        objects = (distances > OBVIOUS * np.hypot(_smoothed(first), FLOORS[0] / 3)).any(axis=1)
        hidden |= each(cv2.dilate, objects.view(np.uint8), square(3)).view(bool)
        spread = _spread(distances, hidden, first, edges)
        contrast = _contrast(distances[:, 0], objects)
        return cls(spread, contrast, _thresholds(_smoothed(spread), contrast))

    def carried(self, view: View) -> Thresholds:
        size = self.levels.shape[:0:-1]
        spread, levels = (each(view.show, planes, size) for planes in (self.spread, self.levels))
        return Thresholds(spread, self.contrast, levels)

    def at(self, size: tuple[int, int], view: View | None = None) -> Array:
        """The thresholds for a frame's cells."""
        if far := unless_slight(view):
            return as_planes(far.show(as_picture(self.levels), size))
        if size not in self._enlarged:
            self._enlarged[size] = each(cv2.resize, self.levels, size)
        return self._enlarged[size]


def _calm_noise(distances: Array) -> Array:
    """(C, 1, 1): the distance in a typical block at its calmer times."""
    some = np.sort(distances[..., ::4, ::4], axis=0)[int(CALM * len(distances))]
    return _across(some, 0.5)


def _across(planes: Array, quantile: float) -> Array:
    values = np.sort(planes.reshape(len(planes), -1), axis=1)
    return values[:, int(quantile * values.shape[1]), None, None]


def _hidden(observation: Observation, calm: Array) -> Array:
    """Where a large object is. Leaves and waves only move light about, so they give both signs."""
    side = max(3, round(LARGE * max(observation.distance.shape[1:]))) | 1
    signed = np.abs(each(cv2.blur, observation.residual, (side, side)))
    magnitude = each(cv2.blur, observation.distance, (side, side))
    large = signed > np.maximum(ONE_SIGN * magnitude, LARGE_LEVELS + LARGE_SPREADS * calm)
    hidden = cv2.dilate(marked(large.any(axis=0)), square(side)) > 0
    return hidden if observation.hidden is None else hidden | observation.hidden


def _spread(distances: Array, hidden: Array, fallback: Array, edges: Array) -> Array:
    """Each block's usual distance in the frames where it is not hidden."""
    ordered = np.where(hidden[:, None], np.float32(np.inf), distances).transpose(1, 2, 3, 0).copy()
    ordered.sort()
    views = len(hidden) - hidden.sum(axis=0)
    own = np.take_along_axis(ordered, (views * USUAL).astype(int)[None, ..., None], -1)[..., 0]
    spread = np.where(views > FEWEST_VIEWS * len(hidden), own, fallback)
    around = each(_median_around, spread)
    return np.minimum(spread, ISLAND * around + EDGE_SHARE * np.maximum(edges - FAINT_EDGE, 0))


def _median_around(spread: Array) -> Array:
    """OpenCV's wide median takes only bytes, so it is given 16 times the root."""
    roots = cv2.medianBlur(cv2.convertScaleAbs(np.sqrt(spread), alpha=16), SURROUNDINGS)
    return np.square(roots / np.float32(16))


def _smoothed(spread: Array) -> Array:
    return each(cv2.GaussianBlur, spread, (3, 3), 0)


def _contrast(luma: Array, objects: Array) -> float:
    assumed = USUAL_AREA * objects.size
    return float((luma[objects].sum() + assumed * USUAL_CONTRAST) / (objects.sum() + assumed))


def _thresholds(spread: Array, contrast: float) -> Array:
    noise = np.minimum(spread, _across(spread, QUIET))
    floor = np.full((len(spread), 1, 1), np.clip(FLOOR_SHARE * contrast, *FLOORS), np.float32)
    floor[1:] *= CHROMA_FLOOR
    return np.hypot(floor, NOISE_SPREADS * noise + MOTION_SPREADS * (spread - noise))
