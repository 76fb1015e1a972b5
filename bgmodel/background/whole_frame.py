"""The two methods that treat all frames alike: the plain median, and the paper's `global`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, cast
from bgmodel.core.medians import median
from bgmodel.core.threads import parallel_map, serial_blas
from bgmodel.io.sampling import Clip
from bgmodel.subspace.lowrank.approximate import Coordinates
from bgmodel.subspace.lowrank.standardised import CpuPasses, Passes


def median_background(clip: Clip) -> Array:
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

    @cached_property
    def passes(self) -> Passes:
        if self.device == "cpu":
            return CpuPasses(self.clip)
        from bgmodel.subspace.lowrank.standardised_torch import TorchPasses

        return TorchPasses(self.clip, self.device)

    @cached_property
    def gram(self) -> Floats:
        parts = self.clip.parts(self.passes.block_values)
        tracked = monitor.track("Comparing frames", parts, len(parts))
        return self.passes.gram(tracked)

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates.from_gram(self.gram)

    @serial_blas()
    def background(self, directions: Floats) -> Array:
        """Project every frame on the directions, and take each value's median."""
        coefficients = self.coordinates.coefficients(directions).astype(np.float32)
        mixing = self.coordinates.mixing(directions).astype(np.float32)
        parts = self.clip.parts(self.passes.block_values)
        projected = self.passes.project(parts, mixing, coefficients)
        tracked = monitor.track("Projecting", projected, len(parts))
        medians, lowest, highest = zip(*tracked, strict=True)
        return _picture(self.clip, np.hstack(medians).clip(min(lowest), max(highest)))


def _picture(clip: Clip, values: Array) -> Array:
    layout = clip.layout
    return layout.picture(layout.split(cast(values, layout.dtype)))
