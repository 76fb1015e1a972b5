"""Compare an estimated picture with frames that the network has classified.

A pixel of the picture is a ghost if the frames that agree with it there show an object. All
thresholds were tuned, on the footage that `docs/accuracy.md` names.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.photometry.gain import channel_factors
from bgmodel.core.arrays import Array, Floats, Mask, Picture
from bgmodel.core.frames import largest_difference
from bgmodel.core.medians import median_picture
from bgmodel.core.morphology import Regions, byte_mask, eroded, gradient, grown, opened, solid

from ..plate import DARK_LEVELS
from .classifier import ClassifiedFrames, OcclusionClassifier

FEWEST_OBSERVATIONS = 4  # frames that must show a pixel, for it to get a score
AGREEMENT_LEVELS = 10  # within which two pictures show the same
RESEMBLANCE_LEVELS = 25  # within which a frame may show an object of the picture a little shifted
MARGIN_SHARE = 0.01  # of the picture's long side, by which objects are widened

# A region is outlined at one score, and must reach another in part.
OUTLINE_SCORE = 0.3
PEAK_SHARE, SMALLEST_SHARE = 0.25, 1e-3  # That part is this much of the region and of the picture.
VARYING_SHARE = 0.02  # of a ghost, that differs from the picture in a typical frame
LARGEST_PART = 0.04  # of the picture, for a part of a region to be a ghost on its own
EDGE_SHARE = 0.6  # of the frames' edges, that the picture has in a ghost

# A frame is clear where its probability is below the first, or on an object below the second.
CLEAR_PROBABILITY, CLEAR_ON_OBJECT = 0.3, 0.1

# An object has left a place if its edge is the stronger on this share of the place's rim, and this
# many times as often as the other picture's edge is.
RIM_SHARE, ONE_SIDED_RATIO = 0.3, 3
RESTING_SHARE = 0.45  # of the frames, in which an object must rest to mislead the network


@dataclass(frozen=True, eq=False)
class GhostEvidence:
    """This holds a picture beside T classified frames.

    All are small, upright uint8 RGB at one exposure.
    """

    picture: Array
    frames: list[Array]
    classified: ClassifiedFrames
    distances: Floats  # (T, H, W): of each frame from the picture, in levels

    @classmethod
    def of(
        cls, picture: Picture, classifier: OcclusionClassifier, classified: ClassifiedFrames
    ) -> Self:
        """Compare the picture with the frames that the network has classified."""
        small = classifier.reduced(picture[classifier.window], classified.size)
        pairs = zip(classified.pictures, classified.shown, strict=True)
        frames = [_at_exposure(frame, shown, small) for frame, shown in pairs]
        distances = np.stack([_distance(frame, small) for frame in frames])
        return cls(
            small, frames, classified, np.where(classified.shown, distances, np.float32(1000))
        )

    @property
    def margin(self) -> float:
        """Return the pixels by which a mask is widened, so as to hold an object's blurred edge."""
        return max(2, MARGIN_SHARE * max(self.picture.shape))

    @cached_property
    def score(self) -> Floats:
        """Return how surely each pixel is a ghost, from 0 to 1.

        This is the mean of the frames' probabilities, weighted by their agreement with the picture.
        """
        excess = np.minimum((self.distances - self.distances.min(axis=0)) / AGREEMENT_LEVELS, 5)
        weights = np.exp(-np.square(excess))
        score = (weights * self.classified.objects).sum(axis=0) / weights.sum(axis=0)
        return score * (self.classified.shown.sum(axis=0) >= FEWEST_OBSERVATIONS) * ~self._removed()

    @cached_property
    def differs(self) -> Mask:
        """Return (T, H, W): where each frame shows something other than the picture."""
        return (self.distances > AGREEMENT_LEVELS) & self.classified.shown

    def regions(self, peak: float, largest: float = 1) -> Mask:
        """Return the regions that reach this score, up to this share of the picture each.

        A ghost also has edges in the picture, as its object has in the frames.
        """

        def ghosts(regions: Regions, largest: float) -> Mask:
            needed = np.maximum(SMALLEST_SHARE * self.score.size, PEAK_SHARE * regions.areas)
            chosen = regions.totals(self.score > peak) >= needed
            chosen &= regions.areas <= largest * self.score.size
            if chosen.any():
                theirs = regions.totals(self._mean_edges)
                chosen &= regions.totals(_edges(self.picture)) >= EDGE_SHARE * theirs
            return regions.mask(chosen) > 0

        wholes, parts = self._candidates
        return ghosts(wholes, largest) | ghosts(parts, min(largest, LARGEST_PART))

    def varying(self, mask: Mask, share: float) -> Mask:
        """Return the mask's regions of which this share differs from the picture in most frames."""
        regions, stacks = Regions(byte_mask(mask)), (self.differs, self.classified.shown)
        differing, seen = (np.array([*map(regions.totals, stack)]) for stack in stacks)
        return (
            regions.mask(2 * (differing > share * seen).sum(axis=0) >= (seen > 0).sum(axis=0)) > 0
        )

    def clear(self, objects: Mask) -> Mask:
        """Return (T, H, W): where the network finds that each frame shows the scene.

        On the picture's `objects` it must be surer of that, and a frame that still looks like the
        picture there is not believed. Nor is one in which an outline has appeared.
        """
        limit, cores = np.where(objects, CLEAR_ON_OBJECT, CLEAR_PROBABILITY), eroded(objects, 2)

        def hidden(frame: Array, distances: Floats, probabilities: Floats) -> Mask:
            unchanged = opened(objects & (cv2.blur(distances, (5, 5)) < RESEMBLANCE_LEVELS), 2)
            unchanged |= cores & (distances < AGREEMENT_LEVELS / 2)
            regions, has_come = _departures(frame, self.picture)
            found = (probabilities > limit) | unchanged | (regions.mask(has_come) > 0)
            return grown(found, self.margin)

        masks = map(hidden, self.frames, self.distances, self.classified.objects)
        clear = ~np.stack([*masks]) & self.classified.shown
        return clear & (clear.sum(axis=0) >= (2 if len(clear) > 10 else 1))

    def vacated(self, place: Mask) -> Mask:
        """Return (T, H, W): where each frame lacks an object that the picture has in this place."""
        masks = []
        for frame, shown in zip(self.frames, self.classified.shown, strict=True):
            regions, has_left = _departures(self.picture, frame)
            is_there = regions.totals(place & shown) > regions.areas / 2
            masks.append((regions.mask(has_left & is_there) > 0) & shown)
        return np.stack(masks)

    @cached_property
    def _candidates(self) -> tuple[Regions, Regions]:
        """Return the regions that score and vary, and their parts that differ in most frames.

        What is still, and only hidden now and then, is the scene. The parts count on their own,
        because a ghost can adjoin a wide stretch of scene that has a middling score.
        """
        outlined, shown = self.score > OUTLINE_SCORE, self.classified.shown
        parts = solid(opened(2 * self.differs.sum(axis=0) > shown.sum(axis=0), 1))
        wholes = self.varying(outlined, VARYING_SHARE)
        return Regions(byte_mask(wholes)), Regions(byte_mask(parts & outlined))

    def _removed(self) -> Mask:
        """Find where the picture lacks an object that rests in most of the frames.

        The network compares frames with their median, so it may take that place for an object.
        """
        frames = self.frames[:: 1 + len(self.frames) // 20]
        median = median_picture(frames)
        regions, has_left = _departures(median, self.picture)
        at_rest = np.mean([_distance(each, median) < AGREEMENT_LEVELS for each in frames], axis=0)
        rests = regions.totals(at_rest) > RESTING_SHARE * regions.areas
        return grown(regions.mask(has_left & rests) > 0, 1)

    @cached_property
    def _mean_edges(self) -> Floats:
        return np.mean([_edges(frame) for frame in self.classified.pictures], axis=0)


def agreement(frame: Array, shown: Mask, picture: Array) -> Mask:
    """Return where a frame resembles a picture of its size, whatever its exposure."""
    return shown & (_distance(_at_exposure(frame, shown, picture), picture) < RESEMBLANCE_LEVELS)


def _departures(before: Array, after: Array) -> tuple[Regions, Mask]:
    """Return the regions in which two pictures differ, and for each whether an object has left it.

    The outline tells: the picture that has the object has an edge there, and the other has none.
    """
    differs = solid(opened(_distance(after, before) > AGREEMENT_LEVELS, 1))
    regions, rim = Regions(byte_mask(grown(differs, 1))), ~eroded(differs, 2)
    lead = _edges(before).astype(np.int16) - _edges(after)
    earlier, later = (regions.totals(rim & (each > AGREEMENT_LEVELS)) for each in (lead, -lead))
    return regions, earlier > np.maximum(ONE_SIDED_RATIO * later, RIM_SHARE * regions.totals(rim))


def _at_exposure(frame: Array, shown: Mask, picture: Array) -> Array:
    """Bring a frame to the picture's exposure."""
    if not (some := shown[::4, ::4]).any():
        return frame
    own, wanted = (each[::4, ::4][some].astype(np.float32) for each in (frame, picture))
    gains = channel_factors(own, wanted, DARK_LEVELS)
    return cv2.transform(frame, np.c_[np.diag(gains), DARK_LEVELS * (gains - 1)])


def _distance(first: Array, second: Array) -> Array:
    return cv2.blur(largest_difference(first, second), (3, 3))


def _edges(picture: Array) -> Array:
    return np.maximum.reduce(cv2.split(gradient(picture)))
