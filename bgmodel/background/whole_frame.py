"""The two methods that treat all frames alike: the plain median, and the paper's `global`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, cast
from ..lowrank.approximate import Coordinates
from ..lowrank.gram import accumulate_gram, multiplier
from ..medians import median, row_medians
from ..monitor import Monitor
from ..sampling import Clip
from ..threads import parallel_map, serial_blas


def median_background(clip: Clip, monitor: Monitor) -> Array:
    parts = clip.parts()
    medians = parallel_map(lambda part: median(clip.values(part)), parts)
    return _picture(clip, np.hstack(list(monitor.track("Median", medians, len(parts)))))


@dataclass
class StandardisedFrames:
    """A clip with every value brought to mean 0 and deviation 1 over time, as the paper's is.

    One Gram matrix serves any number of kernels.
    """

    clip: Clip
    device: str
    monitor: Monitor

    @cached_property
    def gram(self) -> Array:
        multiply = multiplier(self.device)
        parts = self.clip.parts(multiply.block_values)
        tracked = self.monitor.track("Comparing frames", parts, len(parts))
        return accumulate_gram(tracked, multiply, self._standardised)

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates.from_gram(self.gram)

    def _standardised(self, part: slice) -> Array:
        block, _ = _centred(self.clip.values(part))
        deviation = np.sqrt(np.einsum("ij,ij->j", block, block) / len(block))
        block *= 1 / np.where(deviation > 0, deviation, 1)
        return block

    @serial_blas()
    def background(self, directions: Array) -> Array:
        """Project every frame on the directions, and take each value's median."""
        coefficients = self.coordinates.coefficients(directions).astype(np.float32)
        mixing = self.coordinates.mixing(directions).astype(np.float32)

        extremes = []

        def project(part: slice) -> Array:
            values = self.clip.values(part)
            extremes.extend([values.min(), values.max()])
            # Projection mixes frames, not values, so the division by the deviation cancels.
            block, mean = _centred(values)
            return mean + row_medians((mixing @ block).T @ coefficients.T)

        parts = self.clip.parts()
        projected = list(self.monitor.track("Projecting", parallel_map(project, parts), len(parts)))
        return _picture(self.clip, np.hstack(projected).clip(min(extremes), max(extremes)))


def _centred(values: Array) -> tuple[Array, Array]:
    """The values less their means, and the means. A constant value becomes exactly 0."""
    block = np.subtract(values, values[0], dtype=np.result_type(values, np.float32))
    offset = block.mean(axis=0)
    block -= offset
    return block, values[0] + offset


def _picture(clip: Clip, values: Array) -> Array:
    layout = clip.layout
    return layout.picture(layout.split(cast(values, layout.dtype)))
