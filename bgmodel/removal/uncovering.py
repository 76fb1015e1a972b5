"""Finding the frames that show the scene behind something that the user has pointed at.

A frame that differs from the result there may show the scene, a passer-by, or the thing itself
in another pose. It is taken to show the scene on either of two grounds:

- The difference has an outline that is an edge in the result and none in the frame. So the thing
  has left, whatever was behind it.
- The frame has the colours of the surroundings where the result has not, and a second frame agrees.

A wrong real pixel is a ghost, and looks worse than a filled one. So doubt goes to the fill.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, Integers, Mask, Window
from bgmodel.core.medians import masked_median
from bgmodel.core.morphology import (
    closed,
    eroded,
    framed_parts,
    grown,
    opened,
    parts,
    share,
    solid,
    thick,
)
from bgmodel.core.threads import parallel_map

from .composing import replace_region
from .occlusion.choosing import covering
from .plate import EVERYTHING, SAME, Patch, Plate, changed, distance, fitting, resized_levels

SIDE = 144  # pixels on the long side of a region's window, at which frames are judged
AT_ONCE = 10**7  # pixels of such windows, in all frames, that are held together
THIN = 2  # pixels from its edge, within which all of a region lies that is too thin to judge
SURROUNDINGS = 0.3  # of the region's long side: how far the window reaches beyond it
ONE_SIDED = 5  # times as much of an outline as the frame has, from which it is the result's
SMALLEST = 0.05  # share of the region; a smaller piece is more likely a part of the thing
BINS = 16  # of a colour histogram, along each channel
ODDS = 3  # from which a colour tells the scene from the thing
MOST_FRAMES = 16  # that a region is composed from
SAMPLE = 0.1  # share of the region that must be uncovered, for any of that to be believed


def remove_regions(plate: Plate, unwanted: Mask) -> None:
    """Replace each part of the (H, W) mask by real pixels where there are any, and else cut it."""
    unwanted = unwanted & plate.seen
    plate.cut(EVERYTHING, unwanted & ~thick(unwanted, THIN))
    framed = framed_parts(thick(unwanted, THIN), lambda side: max(8, SURROUNDINGS * side))
    sites = [_Site(*each) for each in framed]
    loads = np.cumsum([math.prod(site.size) * plate.frames for site in sites]) // AT_ONCE
    for load in np.unique(loads):
        some = [site for site, own in zip(sites, loads, strict=True) if own == load]
        for site, frames in zip(some, _small_frames(plate, some, unwanted), strict=True):
            _remove(plate, site, frames, unwanted)


@dataclass(frozen=True)
class _Site:
    window: Window
    region: Mask  # in the window

    @property
    def size(self) -> tuple[int, int]:
        """At which it is judged."""
        return fitting(self.region.shape, min(SIDE, max(self.region.shape)))


def _small_frames(plate: Plate, sites: list[_Site], unwanted: Mask) -> list[list[Patch]]:
    """For each site, its window in every frame."""

    def small(number: int) -> list[Patch]:
        patches = plate.patches(number, [site.window for site in sites], unwanted)
        return [patch.resized(site.size) for patch, site in zip(patches, sites, strict=True)]

    read = monitor.track("Uncovering", parallel_map(small, range(plate.frames)), plate.frames)
    return [list(frames) for frames in zip(*read, strict=True)]


def _remove(plate: Plate, site: _Site, frames: list[Patch], unwanted: Mask) -> None:
    window, size = site.window, site.region.shape[::-1]
    scene = share(plate.known[window] & ~unwanted[window], site.size) > 0.99
    own, region = resized_levels(plate.levels(window), site.size), share(site.region, site.size) > 0
    patches = []
    for number, clear in _clear_frames(own, region, scene, frames).items():
        (patch,) = plate.patches(number, [window], unwanted)
        patches.append(Patch(patch.levels, patch.usable & (share(clear, size) > 0.5)))
    replace_region(plate, window, site.region, patches)


def _clear_frames(own: Floats, region: Mask, scene: Mask, frames: list[Patch]) -> dict[int, Array]:
    """The best frames by their numbers, each with the pixels in which it shows the scene."""
    changes = [changed(frame, own, scene) for frame in frames]
    passing = [f.levels[change & scene] for f, change in zip(frames, changes, strict=True)]
    colours = _Colours(own[scene], own[region], np.concatenate(passing))
    is_thing = opened(colours.odds(own) < 1 / ODDS, 1) & region

    by_colour = [
        change & (colours.odds(frame.levels) > 1) & region
        for frame, change in zip(frames, changes, strict=True)
    ]
    by_colour = [_large(mask, region) for mask in _confirmed(by_colour, frames)]
    uncovered = [
        _vacated(own, frame, change, region) | alike
        for frame, change, alike in zip(frames, changes, by_colour, strict=True)
    ]
    chosen = covering(np.stack([mask[region] for mask in uncovered]), MOST_FRAMES)
    gone = np.any([region & False, *(uncovered[number] for number in chosen)], axis=0)
    if (gone & region).sum() < SAMPLE * region.sum():
        return {}
    rest = _rest_of_thing(own, region, gone, is_thing, [(frames[n], uncovered[n]) for n in chosen])

    def clear(number: int) -> Mask:
        stays = grown(gone, 1) & ~grown(uncovered[number], 2)
        return opened(~grown((changes[number] | stays | rest) & ~uncovered[number], 1), 2)

    return {number: clear(number) for number in chosen}


def _large(mask: Mask, region: Mask) -> Mask:
    return np.any(
        [mask & False, *(p for p in parts(mask) if p.sum() >= SMALLEST * region.sum())], axis=0
    )


def _edges(levels: Array) -> Floats:
    return np.atleast_3d(cv2.morphologyEx(levels, cv2.MORPH_GRADIENT, np.ones((3, 3)))).max(axis=2)


def _outline(mask: Mask) -> Mask:
    return grown(mask, 1) & ~eroded(mask, 1)


def _vacated(own: Floats, frame: Patch, change: Mask, region: Mask) -> Mask:
    """The parts of the change whose outline belongs to the result."""
    vacated, least = np.zeros_like(change), SAMPLE * region.sum()
    if (change & region).sum() < least:
        return vacated
    lead = _edges(own) - _edges(frame.levels)
    for part in parts(solid(change)):
        leads = lead[_outline(part) & eroded(frame.usable, 2)]
        if (part & region).sum() >= least and (leads > SAME).sum() > max(
            ONE_SIDED * (leads < -SAME).sum(), len(leads) / 4
        ):
            vacated |= part
    return vacated & frame.usable


class _Colours:
    """How much likelier each colour is in the scene than on the thing or on a passer-by."""

    def __init__(self, scene: Array, region: Floats, passers: Floats) -> None:
        of_scene = self._shares(scene)
        foreign = np.maximum(self._shares(region) - of_scene, 0)  # a box holds some scene too
        foreign = foreign / max(foreign.sum(), 0.1) + self._shares(passers, len(region))
        rare = 0.1 / len(of_scene)
        self._logs = (
            np.log((of_scene + rare) / (foreign + ODDS * rare)).clip(-3, 3).astype(np.float32)
        )

    def odds(self, levels: Array) -> Floats:
        return np.exp(cv2.GaussianBlur(self._logs[self._bins(levels)], (0, 0), 1))

    @staticmethod
    def _bins(levels: Array) -> Integers:
        steps = (levels * (BINS / 256)).astype(int).clip(0, BINS - 1)
        return steps @ BINS ** np.arange(levels.shape[-1])

    def _shares(self, colours: Array, fewest: int = 1) -> Floats:
        channels = colours.shape[-1]
        counts = np.bincount(self._bins(colours), minlength=BINS**channels).astype(np.float32)
        spread = cv2.GaussianBlur(np.eye(BINS, dtype=np.float32), (0, 1), 0.5)
        for _ in range(channels):
            counts = counts.reshape(BINS, -1).T @ spread
        return counts.ravel() / max(counts.sum(), fewest)


def _confirmed(masks: list[Array], frames: list[Patch]) -> list[Array]:
    """Of each frame's mask, what at least half of those that claim the place show, and two."""
    claims = np.stack([opened(mask, 2) for mask in masks])
    numbers = np.flatnonzero(claims.any(axis=(1, 2)))
    if not len(numbers):
        return list(claims)
    levels, counts = [frames[number].levels for number in numbers], claims.sum(axis=0)
    median = masked_median(levels, [*claims[numbers]])
    for number, own in zip(numbers, levels, strict=True):
        near = np.where(claims[number, ..., None], own, median)
        claims[number] &= distance(near, median, 1) < SAME
    claims &= claims.sum(axis=0) >= np.maximum(2, counts / 2)
    return [opened(claim, 2) for claim in claims]


def _rest_of_thing(
    own: Floats, region: Mask, gone: Mask, is_thing: Mask, frames: list[tuple[Patch, Array]]
) -> Mask:
    """What else in the region is not the scene, once some is known to be `gone` in some frames.

    That is all of it, unless the thing has left whole, or stands out by its colours.
    """
    composite = own.copy()
    for frame, uncovered in reversed(frames):
        np.copyto(composite, frame.levels, where=grown(uncovered, 1)[..., None])
    severed = (_edges(composite) - _edges(own))[_outline(gone)] > 2 * SAME
    rest = solid(closed(is_thing & ~gone, 2))
    if severed.mean() < SAMPLE:
        others = [part for part in parts(opened(rest, 2)) if part.sum() > SAMPLE * gone.sum()]
        return grown(np.any([np.zeros_like(rest), *others], axis=0), 2)
    if is_thing[gone].mean() > 1 - SAMPLE:
        return grown(rest, 2) & ~gone
    return region & ~gone
