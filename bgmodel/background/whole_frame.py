"""Run the two methods that treat all frames alike: the plain median, and the paper's `global`."""

from itertools import chain

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, cast
from bgmodel.core.frames import Layout
from bgmodel.core.medians import median, row_medians
from bgmodel.core.threads import parallel_map, serial_blas
from bgmodel.io.sampling import Clip
from bgmodel.io.sampling.clip import BLOCK_VALUES
from bgmodel.subspace.matrix import DataMatrix
from bgmodel.subspace.model import KernelSubspace
from bgmodel.subspace.samples import Samples, check_frame_count, value_range

COPY_MEMORY = 2 * 10**8  # bytes for a video's pictures; further ones go to a temporary file


def median_background(clip: Clip) -> Array:
    """Return each value's median over the clip's frames, as an upright picture."""
    parts = clip.parts()
    medians = parallel_map(lambda part: median(clip.values(part)), parts)
    return _picture(clip, np.hstack(list(monitor.track("Median", medians, len(parts)))))


class StandardisedFrames:
    """This holds a clip's pictures with each value at mean 0 and deviation 1, as the paper has it.

    Their Gram matrix serves any number of kernels.
    """

    def __init__(self, clip: Clip) -> None:
        layout = clip.layout
        check_frame_count(len(clip))
        # Wide integers have no range that could stand for 0..1, so they are taken as floats.
        self._depth = layout.depth
        self._dtype = layout.depth if layout.depth.itemsize <= 2 else layout.dtype
        pictures = parallel_map(lambda n: clip.frame(n).picture(), range(len(clip)))
        chunks = (picture[None].astype(self._dtype, copy=False) for picture in pictures)

        samples = Samples(first := next(chunks), COPY_MEMORY)
        is_stored = layout == Layout((samples.shape,), self._dtype, self._dtype)
        self._limits = first.min(), first.max()
        for chunk in chain([first], chunks):
            self._limits = min(self._limits[0], chunk.min()), max(self._limits[1], chunk.max())
            if not is_stored:  # A video is stored in its own planes, and the model is of pictures.
                samples.extend(chunk)
        columns = clip if is_stored else samples
        self.matrix = DataMatrix(columns, samples.shape, samples.white, standardise=True)

    @serial_blas()
    def background(self, subspace: KernelSubspace, coefficients: Floats) -> Array:
        """Return each value's median over the frames' projections, given their coefficients."""
        step, weights = BLOCK_VALUES // len(coefficients), coefficients.T.astype(np.float32)

        def medians(start: int) -> Floats:
            rows = subspace.components_[:, start : start + step]
            return row_medians(rows.T.astype(np.float32) @ weights)

        starts = range(0, self.matrix.values, step)
        blocks = monitor.track("Median", parallel_map(medians, starts), len(starts))
        low, span = value_range(self._dtype)
        picture = (np.hstack(list(blocks)) * subspace.scale_ + subspace.mean_) * span + low
        return cast(picture.clip(*self._limits).reshape(self.matrix.shape), self._depth)


def _picture(clip: Clip, values: Array) -> Array:
    layout = clip.layout
    return layout.picture(layout.split(cast(values, layout.dtype)))
