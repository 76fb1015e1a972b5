"""Steadying a clip from a shaking or handheld camera."""

from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from ..arrays import Array
from ..frames import Frame, difference, thumbnail
from ..medians import median, weighted_median
from ..monitor import Monitor
from ..sampling import Clip, Sample
from ..text import counted
from ..threads import parallel_map
from .registration import Registration, is_moved, warp

PROBES = 8  # frames on which camera motion is looked for
PROBE_SIDE = 640  # pixels at which it is looked for
BORDER_FRAMES = 15  # whose median fills the borders that a frame does not cover


def camera_moves(clip: Clip) -> bool:
    """Whether a quarter or more of some evenly spread frames have moved as a whole."""
    reference = _typical(clip)
    registration = Registration(clip.frame(reference), PROBE_SIDE)
    # One frame on from even spacing: a periodic shake must not look like rest.
    probes = {min(n + i % 2, len(clip) - 1) for i, n in enumerate(clip.spread(PROBES))}
    motions = list(parallel_map(lambda n: registration.find(clip.frame(n)), probes - {reference}))
    moved = sum(is_moved(motion) for motion in motions)
    return moved > 0 and 4 * moved >= len(motions)


def align(clip: Clip, monitor: Monitor) -> Clip:
    """The clip as the most typical frame's camera saw it. Takes over the clip's storage."""
    reference = _typical(clip)
    registration = Registration(clip.frame(reference))
    numbers = range(len(clip))
    found = parallel_map(lambda n: registration.find(clip.frame(n)), numbers)
    motions = list(monitor.track("Registering", found, len(clip)))
    if lost := sum(motion is None for motion in motions):
        monitor.warn(f"{counted(lost, 'frame')} could not be aligned, and stayed as they are")

    fill = _border_fill(clip, motions, reference)
    samples, coverage = [], []
    steadied = parallel_map(lambda n: _steady(clip.frame(n), motions[n], fill), numbers)
    for old, (frame, covered) in zip(
        clip.samples, monitor.track("Aligning", steadied, len(clip)), strict=True
    ):
        cells = thumbnail(frame)
        coverage.append(cv2.resize(covered, cells.shape[:0:-1], interpolation=cv2.INTER_AREA))
        clip.store.overwrite(old.address, frame)
        samples.append(replace(old, cells=cells))
    return replace(clip, samples=_with_motion(samples), coverage=np.stack(coverage))


def _typical(clip: Clip) -> int:
    """The number of the frame nearest to the median thumbnail: central, and not crowded."""
    some = np.stack([clip.samples[n].cells for n in clip.spread(25)])
    middle = median(some.reshape(len(some), -1)).reshape(some.shape[1:])
    candidates = clip.spread(100)
    return min(candidates, key=lambda n: difference(clip.samples[n].cells, middle).mean())


def _warped(frame: Frame, motion: Array | None) -> list[tuple[Array, Array]]:
    """Each plane with the motion undone, and its coverage in a shape that multiplies it."""
    planes = []
    for plane in frame.planes:
        covered = np.ones(plane.shape[:2], np.uint8)
        if is_moved(motion):
            plane, covered = warp(plane, motion, (frame.layout.width, frame.layout.height))
        planes.append((plane, covered[..., None] if plane.ndim == 3 else covered))
    return planes


def _border_fill(clip: Clip, motions: list[Array | None], reference: int) -> Frame:
    """Each value's median over some frames that cover it. The reference covers them all."""
    layout = clip.layout
    numbers = {reference, *clip.spread(min(BORDER_FRAMES, max(3, 10**8 // layout.nbytes)))}
    frames = [_warped(clip.frame(n), motions[n]) for n in numbers]
    planes = [
        weighted_median(np.stack([values for values, _ in plane]), np.stack([c for _, c in plane]))
        for plane in zip(*frames, strict=True)
    ]
    return Frame(planes, layout, reference)


def _steady(frame: Frame, motion: Array | None, fill: Frame) -> tuple[Frame, Array]:
    warped = _warped(frame, motion)
    planes = [
        np.where(covered.view(bool), plane, filler)
        for (plane, covered), filler in zip(warped, fill.planes, strict=True)
    ]
    return replace(frame, planes=planes), warped[0][1].astype(np.float32)


def _with_motion(samples: list[Sample]) -> list[Sample]:
    """Measure motion anew between the kept frames, and take the lesser of the two measures.

    Shake inflates the old one, and the gaps between the kept frames inflate the new one.
    """
    changes = [difference(a.cells, b.cells) for a, b in pairwise(samples)]

    def motion(number: int, old: Array | None) -> Array:
        new: Array = np.max(changes[max(0, number - 1) : number + 1], axis=0)
        return new if old is None else np.minimum(old, new)

    if not changes:
        return samples
    return [replace(each, motion=motion(n, each.motion)) for n, each in enumerate(samples)]
