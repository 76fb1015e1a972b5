"""Bring the frames' thumbnails to one lighting and one scale, and weigh how far to trust each.

Distances are in log intensity, on a scale of 0 to 255.
Thumbnails are (N, channels, rows, columns); maps and weights are (N, rows, columns).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeVar

import cv2
import numpy as np

from bgmodel.camera.photometry import Exposures
from bgmodel.camera.photometry.gain import relit_levels
from bgmodel.camera.photometry.states import state_weights
from bgmodel.core.arrays import Array, CellMap, Floats, Integers, Mask, Thumbnail, cast
from bgmodel.core.frames import Levels, box_filter, per_frame
from bgmodel.io.sampling import Clip

T = TypeVar("T")

DARK_LEVELS = 40  # tuned; below this, differences count in levels; above it, in proportion
# tuned; two observations of the same surface differ by this: about 5% of a bright value
MATCH_DISTANCE = 6
UNLIKE_DISTANCE = 15  # tuned; from this distance, two observations show different surfaces
SUPPORT_SHARE = 0.015  # tuned; share of the frames that is enough to vouch for something
RESTING_MOTION = 3  # tuned; the motion that flicker and resampling give to a scene at rest
STILLNESS_EXPONENT = 3  # tuned; the power with which trust falls as motion grows
# tuned; of a cell's best coverage; less is a frame's very edge, which is smeared
WELL_SEEN_SHARE = 0.25
TINY = np.float32(1e-12)  # keeps weights positive without reaching slow denormal numbers

_UNITS_PER_LOG = 255 / np.log1p(255 / DARK_LEVELS)
_LOG_INTENSITIES = np.rint(_UNITS_PER_LOG * np.log1p(np.arange(256) / DARK_LEVELS)).astype(np.uint8)


@dataclass(frozen=True)
class Thumbnails:
    """This holds a clip's cells and their motion in grey levels, whatever the input's depth."""

    cells: Thumbnail  # uint8
    motion: CellMap | None  # None for photos
    coverage: CellMap | None
    visibility: CellMap | None  # the coverage, and less where a video was filmed in other light
    indices: Integers  # of the frames in the input

    @classmethod
    def of(cls, clip: Clip, exposures: Exposures | None) -> tuple[Self, Levels]:
        cells, motion = clip.cells, _motion(clip)
        levels = Levels.of(cells, clip.layout.dtype)
        motion = None if motion is None else motion / np.float32(levels.step)
        rounded = (levels.apply(cells).clip(0, 255) + 0.5).astype(np.uint8)
        coverage = visibility = clip.coverage
        if coverage is not None:  # the best observation of a cell counts as a whole frame
            coverage = coverage / (coverage.max(axis=0) + TINY)
            visibility = coverage
            if exposures and motion is not None:
                visibility = coverage * per_frame(exposures.weights(clip))
                visibility /= visibility.max(axis=0) + TINY
        indices = np.array([sample.index for sample in clip.samples])
        return cls(rounded, motion, coverage, visibility, indices), levels

    def only(self, numbers: Integers) -> Self:
        return _only(self, numbers)

    def relit(self, gains: Floats) -> "Evidence":
        """Return the evidence, once each frame's gain is taken out."""
        tables = cast(relit_levels(np.arange(256), np.exp(-gains)[:, None]), np.uint8)
        levels = np.stack([_through(*each) for each in zip(tables, self.cells, strict=True)])
        prior = np.broadcast_to(per_frame(state_weights(gains)), levels[:, 0].shape)
        prior = prior if self.visibility is None else prior * self.visibility
        return Evidence(levels, prior + TINY, self.motion, self.coverage, self.indices)


@dataclass(frozen=True)
class Evidence:
    """The evidence is the frames' thumbnails in one lighting, with a prior weight for each cell."""

    levels: Thumbnail  # uint8
    prior: CellMap  # low where a frame was in other light, and 0 where it looked elsewhere
    motion: CellMap | None
    coverage: CellMap | None
    indices: Integers

    def __len__(self) -> int:
        return len(self.levels)

    def only(self, numbers: Integers) -> Self:
        return _only(self, numbers)

    @property
    def seen(self) -> Floats:
        """Return how many frames saw each cell."""
        if self.coverage is None:
            return np.full(self.prior.shape[1:], len(self), np.float32)
        return self.coverage.sum(axis=0)

    @property
    def well_seen(self) -> Mask:
        """Return where each frame saw the scene itself, and not at its very edge."""
        if self.coverage is None:
            return np.ones(self.prior.shape, bool)
        return self.coverage > WELL_SEEN_SHARE

    def stillness(self) -> Floats:
        """Return weights that are 1 where a cell's surroundings are calmest.

        They fall steeply with motion.

        Motion counts in log intensity, or a black coat would always be calmer than the ground
        behind it.
        """
        if self.motion is None:
            return np.ones_like(self.prior)
        brightness = self.levels.mean(axis=1, dtype=np.float32) + DARK_LEVELS
        motion = self.motion * (float(_UNITS_PER_LOG) / brightness)
        activity = box_filter(motion, 7) + box_filter(motion, 3) + RESTING_MOTION
        observed = activity if self.coverage is None else np.where(self.coverage > 0, activity, 255)
        calm = np.take_along_axis(np.sort(observed, axis=0), self.seen[None].astype(int) // 20, 0)
        return np.minimum(calm / activity, 1) ** np.float32(STILLNESS_EXPONENT)


def log_intensities(levels: Array) -> Array:
    """Map grey levels to a logarithmic scale of 0 to 255.

    On that scale, dark objects do not all look alike.
    """
    return _through(_LOG_INTENSITIES, levels)


def distance(thumbnails: Array, view: Array) -> Array:
    """Return the mean absolute difference over the channels, all in uint8."""
    change = np.maximum(thumbnails, view) - np.minimum(thumbnails, view)
    channels = change.shape[-3]
    return ((change.sum(axis=-3, dtype=np.uint16) + channels // 2) // channels).astype(np.uint8)


def filtered(maps: Array, operation: Callable[[Array], Array], reach: int) -> Array:
    """Pass each map through an OpenCV filter that looks `reach` cells away, in one call."""
    padded = np.pad(maps, ((0, 0), (reach, reach), (0, 0)), mode="edge")
    return operation(padded.reshape(-1, maps.shape[2])).reshape(padded.shape)[:, reach:-reach]


def morphed(maps: Array, operation: int, size: int = 3) -> Array:
    """Apply one of OpenCV's morphological operations to each map, with a square of this size."""
    square = np.ones((size, size), np.uint8)
    return filtered(maps, partial(cv2.morphologyEx, op=operation, kernel=square), reach=size - 1)


def dilated(maps: Array) -> Array:
    """Return the largest value in each cell and its neighbours."""
    return filtered(maps, partial(cv2.dilate, kernel=None), reach=1)


def looked_up(table: Floats, maps: Array) -> Floats:
    """Apply a function, given as its 256 values, to uint8 maps."""
    return _through(table.astype(np.float32), maps)


def _through(table: Array, values: Array) -> Array:
    return cv2.LUT(values.reshape(-1, values.shape[-1]), table).reshape(values.shape)


def _only(frames: T, numbers: Integers) -> T:
    """Return the same record for some of its frames."""
    return type(frames)(*(a if a is None else a[numbers] for a in vars(frames).values()))


def _motion(clip: Clip) -> Floats | None:
    """Return the motion of every frame, with the mean for those that lack one. Photos have none."""
    measured = [sample.motion for sample in clip.samples if sample.motion is not None]
    if len(measured) < 3:  # none for photos
        return None
    typical = np.mean(measured, axis=0)
    return np.stack([typical if s.motion is None else s.motion for s in clip.samples])
