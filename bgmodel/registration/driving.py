"""Telling that the camera drives forward or back, which no homography shows.

The sky and the horizon stay where they are, so such a camera can pass for a fixed one. But most
corners flow along lines through one point, the focus of expansion, and the near ones faster than
a zoom would move them.
"""

from itertools import combinations

import numpy as np

from ..core.arrays import Array
from ..geometry.homographies import IDENTITY, inside
from ..sampling import Clip
from .pairs.matching import PYRAMID_LEVELS, optical_flow
from .pairs.working_image import WorkingImage

PROBES, WITNESSES = 5, 3  # pairs of frames that are looked at, and that must show it
GAPS = (1, 4)  # frames between those of a pair: for a fast camera, and for a slow one
MOVES = 0.5  # pixels, from which a corner has a direction
RADIAL = 0.95  # the cosine within which that leads from the focus
FLOWING = 0.45  # share of the recognised corners that must flow so
FEWEST = 6  # of them on each side of the focus; a lane of traffic lies on one
DEPTHS = 2  # the fast corners' rate of expansion over the slow ones'; in a zoom it is 1
PAIRED = 24  # corners whose lines are crossed, in search of the focus


def drives(clip: Clip) -> bool:
    """Asks for no more probes than can change the answer."""
    places, shown = np.linspace(0, len(clip) - 1 - max(GAPS), 2 * PROBES + 1)[1::2], 0
    for done, number in enumerate(places.round().astype(int).tolist(), start=1):
        first = WorkingImage.of(clip.frame(number))
        shown += any(_expands(first, WorkingImage.of(clip.frame(number + gap))) for gap in GAPS)
        if shown >= WITNESSES or shown + PROBES - done < WITNESSES:
            break
    return shown >= WITNESSES


def _expands(first: WorkingImage, second: WorkingImage) -> bool:
    if len(first.corners) < 2 * FEWEST:
        return False
    everything = np.ones(len(first.corners), bool)
    tracked, recognised = optical_flow(first, second, IDENTITY, everything, PYRAMID_LEVELS)
    points, flows = (
        first.corners[recognised] @ (1, 1j),
        (tracked - first.corners)[recognised] @ (1, 1j),
    )
    moves = np.abs(flows) > MOVES
    if moves.sum() < max(2 * FEWEST, FLOWING * len(points)):
        return False
    points, flows, count = points[moves], flows[moves], len(points)
    if not len(foci := _crossings(points, flows, first)):
        return False
    rates = flows / (points - foci[:, None] + 1e-9)
    rates = np.concatenate([rates, -rates])  # backwards too
    radial = rates.real > RADIAL * np.abs(rates)
    best = radial.sum(axis=1).argmax()
    inliers, focus = radial[best], foci[best % len(foci)]
    on_left = int((points.real < focus.real)[inliers].sum())
    if inliers.sum() < FLOWING * count or min(on_left, inliers.sum() - on_left) < FEWEST:
        return False
    ordered = np.sort(rates[best, inliers].real)
    return bool(ordered[-1 - len(ordered) // 7] > DEPTHS * ordered[len(ordered) // 7])


def _crossings(points: Array, flows: Array, image: WorkingImage) -> Array:
    """Where the lines of some pairs of corners meet within the picture. All are complex numbers."""
    some = range(0, len(points), -(-len(points) // PAIRED))
    one, other = np.array(list(combinations(some, 2))).T
    skew = (flows[one].conj() * flows[other]).imag
    along = ((points[other] - points[one]).conj() * flows[other]).imag / np.where(skew, skew, 1e-9)
    foci = points[one] + along * flows[one]
    return foci[inside(np.column_stack([foci.real, foci.imag]), image.box, 0)]
