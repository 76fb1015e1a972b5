"""From a frame and its background to a mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from ..core.arrays import Array
from ..frames import grey
from .comparison import Box, Comparison, largest_difference
from .morphology import Regions, clusters, marked, shrunk_mask, square, tidied, without_edges
from .shade import find_shade

SEED = 2.1  # times the threshold, which a region must reach over 3×3 cells somewhere
LONE_CELL = 0.6  # weight of one large cell, in place of that mean
GROWTH = 11  # cells across, within which a seed brings in whatever passes the threshold
NEIGHBOURS = 0.4  # weight of the frames before and after in that; glints and rain do not last
LEAST_SEED = SEED / (1 + NEIGHBOURS)  # which they can raise to a seed
STRIDE = 5  # cells across, within which an object is looked for in those frames
OUTLINE = 0.22  # share of the strongest difference nearby, below which a pixel is only its blur
ECHO, ECHO_REACH = 0.13, 21  # the same over this many cells, for reflections and faint shadows
SMALL = 0.02  # share of the picture up to which a region must prove itself by its outline
NEW_EDGE = 1.1  # that outline's contrast in the frame over the same in the background
INSIDE = 100  # of 255, from which a pixel belongs to the enlarged mask of the cells
MARGIN = 4  # cells around the foreground that the filters look at


@dataclass(frozen=True)
class Rules:
    """What counts as foreground. `threshold` is in levels, or None to follow the footage."""

    threshold: float | None = None
    darker: bool = False
    brighter: bool = False


@dataclass(frozen=True)
class Evidence:
    """What one frame says by itself."""

    comparison: Comparison
    excess: Array  # each cell's distance over its threshold, in the plane where that is largest
    strength: Array  # the mean excess over 3×3 cells

    @classmethod
    def of(cls, comparison: Comparison, thresholds: Array, known: Array | None = None) -> Self:
        excess = (comparison.distance / thresholds).max(axis=0)
        if known is not None:
            excess *= known
        strength = cv2.blur(excess, (3, 3))
        if comparison.scale > 2:  # one large cell is a mean over enough pixels, and may hold a fly
            strength = np.maximum(strength, excess * LONE_CELL)
        return cls(comparison, excess, strength)

    @cached_property
    def nearby(self) -> Array:
        return cv2.dilate(self.strength, square(STRIDE))


@dataclass(frozen=True)
class Detection:
    mask: Array  # (H, W): 255 for an object
    changed: Array  # the same for cells, and for the objects' shadows too
    expected: Array  # the background that the frame was compared with

    @classmethod
    def empty(cls, expected: Array) -> Self:
        nothing = np.zeros(expected.shape[:2], np.uint8)
        return cls(nothing, nothing[::2, ::2], expected)


def detect(evidence: Evidence, neighbours: Sequence[Evidence], rules: Rules) -> Detection:
    """Find the regions that differ, take out their shadows, and draw their outlines."""
    comparison = evidence.comparison
    mask = np.zeros(comparison.frame.shape[:2], np.uint8)
    if evidence.strength.max() <= LEAST_SEED:
        return Detection(mask, np.zeros(evidence.excess.shape, np.uint8), comparison.expected)
    seeds = _seeds(evidence, neighbours)
    changed: Array = marked(evidence.excess > 1) & cv2.dilate(marked(seeds), square(GROWTH))
    for box in clusters(changed, MARGIN):
        objects = _objects(changed[box], seeds[box], comparison, box)
        if objects.any():
            pixels = comparison.pixels(box)
            frame, expected = comparison.frame[pixels], comparison.expected[pixels]
            outlined = _signed(_outlined(objects, comparison, box), frame, expected, rules)
            mask[pixels] = tidied(outlined)
    return Detection(mask, changed, comparison.expected)


def detect_fixed(comparison: Comparison, known: Array | None, rules: Rules) -> Detection:
    """The same for a threshold that the user has set: any pixel beyond it counts."""
    frame, expected = comparison.frame, comparison.expected
    differs = marked(largest_difference(frame, expected) > rules.threshold)
    if known is not None:
        differs *= comparison.enlarged(known, frame)
    mask = tidied(_signed(differs, frame, expected, rules))
    return Detection(mask, shrunk_mask(mask, comparison.size), expected)


def _seeds(evidence: Evidence, neighbours: Sequence[Evidence]) -> Array:
    strength = evidence.strength
    support = 2 * strength if neighbours else strength
    for neighbour in neighbours:
        cv2.min(support, neighbour.nearby, dst=support)
    return cv2.addWeighted(strength, 1 - NEIGHBOURS, support, NEIGHBOURS, 0) > SEED


def _objects(changed: Array, seeds: Array, comparison: Comparison, box: Box) -> Array:
    """The regions that hold a seed outside the shadows, and that bring an edge of their own.

    A branch that has swung aside, or a part of the scene that is a little out of register, only
    moves edges about. A large object is let off, as it may well hide more edges than it has.
    """
    frame, expected = comparison.frame_planes[:, *box], comparison.expected_planes[:, *box]
    shade = find_shade(changed, frame, expected)
    regions = Regions(changed & ~shade)
    sown = regions.totals(seeds & (cv2.dilate(shade, square(3)) == 0)) > 0
    small = regions.areas <= SMALL * comparison.distance[0].size
    doubtful = regions.mask(sown & small)
    return regions.mask(sown) & ~without_edges(doubtful, frame, expected, NEW_EDGE)


def _outlined(objects: Array, comparison: Comparison, box: Box) -> Array:
    """The cells' pixels, less the blur, ringing and reflections around a strong object."""
    pixels = comparison.pixels(box)
    difference = largest_difference(comparison.frame[pixels], comparison.expected[pixels])
    distance = comparison.distance[:, *box].max(axis=0)
    least = OUTLINE * cv2.dilate(distance, square(5))
    echo = ECHO * cv2.dilate(cv2.blur(distance, (3, 3)), square(ECHO_REACH))
    inside = comparison.enlarged(objects & marked(distance >= np.maximum(least, echo)), difference)
    least = comparison.enlarged(least.astype(difference.dtype), difference)
    return marked((inside > INSIDE) & (difference >= least))


def _signed(mask: Array, frame: Array, expected: Array, rules: Rules) -> Array:
    if rules.darker or rules.brighter:
        return mask * ((grey(frame) < grey(expected)) == rules.darker)
    return mask
