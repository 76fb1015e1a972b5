"""Measure how far each part of the scene strays from its model, over a sample of frames.

Objects are not taken out. Whether a wide spread is leaves or traffic is for the segmenter to say.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, Floats, Size
from bgmodel.core.frames import resized, shrunk, size_of
from bgmodel.foreground.scene import unless_slight

from .comparison import magnitude

SAMPLE_FRAMES = 48  # frames from which a scene is learnt
MOST_BLOCKS = 320  # on the long side; a larger scene's statistics are kept coarser
SIGNED, LUMA, CHROMA = range(3)  # the channels of a block's residual
QUANTILES = (
    *((LUMA, share) for share in (0.25, 0.5, 0.8)),
    *((CHROMA, share) for share in (0.5, 0.8)),
    *((SIGNED, share) for share in (0.1, 0.9)),
)
CALM_CHANNEL, MEDIAN_CHANNEL = (QUANTILES.index((LUMA, share)) for share in (0.25, 0.5))
# the channels that follow the quantiles
NOISE_CHANNEL, COUNT_CHANNEL = len(QUANTILES), len(QUANTILES) + 1
STATISTICS = COUNT_CHANNEL + 1
# tuned; quantile of the blocks' median residual that is taken for the sensor's noise
NOISE_QUANTILE = 0.2


@dataclass(frozen=True)
class BlockResidual:
    """This holds one frame's luma residual, its magnitude, and the magnitude of chroma's."""

    values: Array  # (rows, columns, 3) float32, averaged over blocks; NaN where it saw nothing

    @classmethod
    def of(cls, residual: Floats) -> Self:
        """Average a comparison's residual planes over blocks."""
        luma = residual[0]
        chroma = magnitude(residual[1:]) if len(residual) > 1 else np.zeros_like(luma)
        side = min(MOST_BLOCKS, -(-max(luma.shape) // 2))
        return cls(shrunk(cv2.merge([luma, np.abs(luma), chroma]), side))

    @property
    def size(self) -> Size:
        return size_of(self.values)

    def only(self, seen: Array) -> Self:
        """Return the residual with NaN wherever a map of any resolution is 0."""
        whole = cv2.resize((seen > 0).astype(np.float32), self.size) >= 1
        return type(self)(np.where(whole[..., None], self.values, np.float32(np.nan)))

    def carried(self, warp: Callable[..., Array], reach: Callable[..., Array]) -> Self:
        """Warp the residual to another view.

        `warp` and `reach` are a pair of a `View`'s methods.
        """
        return type(self)(warp(self.values, self.size, cv2.INTER_NEAREST)).only(reach(self.size))


@dataclass(frozen=True)
class ResidualStatistics:
    """Each block has its `QUANTILES` over time, the scene's noise, and its count of frames.

    All but the count are in levels. All are 0 in a block that no frame saw.
    """

    values: Array  # (rows, columns, STATISTICS) float32
    _resized: dict[Size, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sequence[BlockResidual]) -> Self:
        count = np.sum([~np.isnan(each.values[..., :1]) for each in sample], axis=0)
        values = np.zeros((*count.shape[:2], STATISTICS), np.float32)
        ordered = np.empty((*count.shape[:2], len(sample)), np.float32)
        for channel in (SIGNED, LUMA, CHROMA):  # one at a time, to spare memory
            np.stack([each.values[..., channel] for each in sample], axis=-1, out=ordered)
            ordered.sort()  # NaN comes last
            for number, (wanted, share) in enumerate(QUANTILES):
                if wanted == channel:
                    rank = (share * count).astype(int)
                    values[..., number] = np.take_along_axis(ordered, rank, -1)[..., 0]
        if (seen := count[..., 0] > 0).any():
            values[..., NOISE_CHANNEL] = np.quantile(
                values[..., MEDIAN_CHANNEL][seen], NOISE_QUANTILE
            )
        values[..., COUNT_CHANNEL] = count[..., 0]
        values[~seen] = 0
        return cls(values)

    def carried(self, view: View) -> Self:
        """Warp the statistics to a frame's point of view."""
        size = size_of(self.values)
        return type(self)(view.warp_to_frame(self.values, size) * view.known(size)[..., None])

    def at(self, size: Size, view: View | None = None) -> Floats:
        """Return the statistics on a frame's blocks, of which there are `size`."""
        if far := unless_slight(view):
            return far.warp_to_frame(self.values, size)
        if size not in self._resized:
            self._resized[size] = _resized(self.values, size)
        return self._resized[size]


def _resized(values: Floats, size: Size) -> Floats:
    """Resize each channel alone, since OpenCV averages at most four at a time."""
    return np.dstack([resized(plane, size) for plane in cv2.split(values)])
