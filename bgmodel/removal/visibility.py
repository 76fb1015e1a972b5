"""Work out which pixels of the kept frames show anything, as they lie on the result."""

from dataclasses import replace

import cv2
import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, Mask
from bgmodel.core.frames import Frame, PackedMask, thumbnail
from bgmodel.core.medians import weighted_median
from bgmodel.core.morphology import covered_share, grown
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip

from .ignoring import on_plane

RESAMPLED_PIXELS = 2  # pixels over which warping spreads a value
BAND_VALUES = 2**23  # of all frames, whose median is taken at once


def shown_by(view: View | None, ignored: PackedMask | None, size: tuple[int, int]) -> Mask:
    """Return an upright (H, W) mask of what a frame with this view shows of a canvas of `size`."""
    if view is None or not view.moved:
        return np.ones(size[::-1], bool) if ignored is None else ~ignored.unpacked()
    shown = view.covered() > 0
    if ignored is not None:
        shown &= (
            view.warp_to_scene(grown(ignored.unpacked(), RESAMPLED_PIXELS) * np.uint8(255)) == 0
        )
    return shown


def shown_in(mosaic: Mosaic, number: int) -> Mask:
    """Return an upright (H, W) mask of what one of the clip's frames shows of the canvas."""
    layout, sample = mosaic.clip.layout, mosaic.clip.samples[number]
    return shown_by(mosaic.view(sample.index), sample.ignored, layout.size)


def replace_ignored_in_place(mosaic: Mosaic) -> Mosaic:
    """Return the mosaic with its ignored pixels left out.

    Each takes the median of the frames that show the place, which that does not move. It also
    counts as not covered, so it confirms nothing.
    """
    clip = mosaic.clip
    layout, grid = clip.layout, clip.samples[0].cells.shape[:0:-1]
    hidden = [PackedMask(layout.orientation.stored(~shown_in(mosaic, n))) for n in range(len(clip))]
    medians = [_median(clip, plane, hidden) for plane in range(len(layout.shapes))]

    def replaced(number: int) -> tuple[Floats, Floats]:
        frame, mask = clip.frame(number), hidden[number].unpacked()
        planes = [plane.copy() for plane in frame.planes]
        for plane, median in zip(planes, medians, strict=True):
            cv2.copyTo(median, on_plane(mask, plane.shape).view(np.uint8), plane)
        frame = Frame(planes, layout, frame.index)
        clip.store.overwrite(clip.samples[number].address, frame)
        return thumbnail(frame, grid), covered_share(~mask, grid)

    each = monitor.track("Masking", parallel_map(replaced, range(len(clip))), len(clip))
    cells, shares = zip(*each, strict=True)
    samples = [replace(s, cells=own) for s, own in zip(clip.samples, cells, strict=True)]
    coverage = np.stack(shares) ** 2 * (1 if clip.coverage is None else clip.coverage)
    never = np.ones(layout.shapes[0][:2], bool)
    for mask in hidden:
        never &= mask.unpacked()
    clip = replace(clip, samples=samples, coverage=coverage)
    return replace(mosaic, clip=clip, masked=layout.orientation.upright(never))


def _median(clip: Clip, plane: int, hidden: list[PackedMask]) -> Array:
    """Return one plane's median over the frames that show each value.

    Where no frame shows it, the median is over all of them.
    """
    shape = clip.layout.shapes[plane]
    bits = np.stack([np.packbits(on_plane(mask.unpacked(), shape), axis=1) for mask in hidden])
    step = max(1, BAND_VALUES // (len(clip) * int(np.prod(shape[1:]))))

    def band(top: int) -> Array:
        bottom = min(top + step, shape[0])
        values = clip.values(clip.layout.rows(plane, top, bottom)).reshape(
            len(clip), -1, *shape[1:]
        )
        weights = 1 - np.unpackbits(bits[:, top:bottom], axis=2, count=shape[1])
        weights |= ~weights.any(axis=0)
        return weighted_median(values, weights[..., None] if len(shape) == 3 else weights)

    return np.concatenate(list(parallel_map(band, range(0, shape[0], step))))
