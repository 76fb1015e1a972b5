"""Leave missing values out, for methods that need a number at every pixel."""

import warnings
from dataclasses import replace

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.frames import fill_holes, find_holes, thumbnail

from .clip import Clip


def replace_nan_in_place(clip: Clip) -> Clip:
    """Put in place of each NaN the pixel's median over the other frames, which it does not move.

    Where no frame has a value, the neighbours stand in, and the clip notes it as `missing`.
    """
    (shape,) = clip.layout.shapes
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
        medians = [np.nanmedian(clip.values(part), axis=0) for part in clip.parts()]
    median: Array = np.concatenate(medians).reshape(shape)
    missing = find_holes(median)
    median = median if missing is None else fill_holes(median, missing)

    samples = []
    for number, sample in enumerate(clip.samples):
        frame = clip.frame(number)
        frame = replace(
            frame, planes=[np.where(np.isnan(frame.planes[0]), median, frame.planes[0])]
        )
        clip.store.overwrite(sample.address, frame)
        samples.append(replace(sample, cells=thumbnail(frame)))
    return replace(clip, samples=samples, missing=missing)
