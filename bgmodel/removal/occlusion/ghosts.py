"""Finding the ghosts in an estimated picture, and the frames that show the scene behind them.

A pixel of the picture is a ghost if the frames that agree with it there show an object. All
thresholds were tuned, on the footage that `docs/accuracy.md` names.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.photometry.gain import channel_factors
from bgmodel.core.arrays import Array, Floats, Mask, Picture
from bgmodel.core.frames import size_of
from bgmodel.core.medians import median_picture
from bgmodel.core.morphology import Regions, eroded, gradient, grown, marked, opened, share, solid

from .choosing import telling_frames
from .features import DARK_LEVELS
from .flutter import without_flutter
from .judging import GROUP_FRAMES, Judge, Judgement

FEWEST_FRAMES = 8  # With fewer, the network often misses the one frame that is clear.
FEWEST_SIGHTS = 4  # frames that must show a pixel, for it to be judged
FIRST_AREAS, SECOND_AREAS = (30_000,), (15_000, 58_000)  # pixels, at which frames are judged
AGREEMENT_LEVELS = 10  # within which two pictures show the same
MARGIN_SHARE = 0.01  # of the picture's long side, by which ghosts and objects are widened

# A region is outlined at one score, and must reach another in part.
OUTLINE_SCORE, SUSPECT_SCORE = 0.3, 0.45
PEAK_SHARE, SMALLEST_SHARE = 0.25, 1e-3  # That part is this much of the region and of the picture.
EDGE_SHARE = 0.6  # of the frames' edges, that the picture has in a ghost

# These are scores, each with the largest share of the picture for which it is enough. A large
# region with a middling score is a restless scene.
SURE = 0.8, 0.5
DOUBTFUL = (0.5, 0.05), (0.65, 0.25), (0.8, 1)

# A frame is clear where its probability is below the first, or within a ghost below the second.
CLEAR_PROBABILITY, CLEAR_IN_GHOST = 0.3, 0.1
RESEMBLANCE_LEVELS = 25  # within which a frame may show a ghost's object a little shifted

# An object has vacated a place if it rests there in this share of the frames, and its edge is the
# stronger on this share of the rim, and this many times as often as the picture's is.
RESTING_SHARE, RIM_SHARE, ONE_SIDED = 0.45, 0.3, 3

BOXED_SCORE = 0.2  # Within a user's box, this is enough.
BOXED_EXTENT = 0.5  # of the box's width and height, that its object must span


@dataclass(frozen=True, eq=False)
class Ghosts:
    """What seems not to be the scene. Masks are upright, and smaller than the picture."""

    score: Floats  # from 0 to 1: how surely each pixel is a ghost
    sure: Mask
    doubtful: dict[str, Mask]  # the rest, by the reason for the doubt
    clear: dict[int, Mask] = field(default_factory=dict)  # by frame: where it shows the scene

    @property
    def margin(self) -> float:
        """The pixels by which a mask is widened, so as to hold an object's blurred edge."""
        return _margin(self.sure)

    def filling(self, box: Mask) -> Mask:
        """Return the object that a user's box was drawn around, or nothing if none spans it."""
        inside = share(box, size_of(self.score)) > 0.5
        found = solid(opened(self.score > BOXED_SCORE, 1) & inside)
        extents = [cv2.boundingRect(marked(mask))[2:] for mask in (found, inside)]
        spans = self.clear and found.any() and np.divide(*extents).min() >= BOXED_EXTENT
        return found if spans else np.zeros_like(found)

    def also_doubting(self, reason: str, places: list[Mask]) -> Self:
        """Add the rough places that touch no ghost, since a ghost's true shape says more."""
        known = [self.sure, *self.doubtful.values()]
        new = [
            place
            for place in places
            if not any(share(mask, size_of(place))[place].any() for mask in known)
        ]
        return (
            replace(self, doubtful={**self.doubtful, reason: np.any(new, axis=0)}) if new else self
        )


def find_ghosts(picture: Picture, mosaic: Mosaic, similarity: Floats) -> Ghosts:
    """Take a quick look at a few frames, and a closer one at more if that finds anything."""
    clip = mosaic.clip
    if len(clip) < FEWEST_FRAMES:
        return Ghosts(np.zeros((1, 1), np.float32), np.zeros((1, 1), bool), {})
    judge, numbers = Judge(mosaic, similarity), clip.spread(GROUP_FRAMES)
    first = _Look.at(picture, judge, numbers, FIRST_AREAS)
    if not (suspected := first.regions(SUSPECT_SCORE)).any():
        return Ghosts(first.score, suspected, {})

    numbers = sorted({*clip.spread(2 * GROUP_FRAMES), *telling_frames(picture, mosaic, suspected)})
    second = _Look.at(picture, judge, numbers, SECOND_AREAS)
    found = np.any([second.regions(*limits) for limits in DOUBTFUL], axis=0)
    found = without_flutter(found, mosaic)
    sure = found & second.regions(*SURE)
    return Ghosts(second.score, sure, {"stirring": found & ~sure}, second.clear())


@dataclass(frozen=True, eq=False)
class _Look:
    """A picture beside some judged frames, at their size."""

    picture: Array
    judgement: Judgement
    distances: Floats  # (T, H, W): of each frame from the picture, in levels
    score: Floats

    @classmethod
    def at(cls, picture: Picture, judge: Judge, numbers: list[int], areas: tuple[int, ...]) -> Self:
        judgement = judge.judge(numbers, areas)
        small = judge.reduced(picture, judgement.size)
        pairs = zip(judgement.pictures, judgement.shown, strict=True)
        frames = [_at_exposure(frame, shown, small) for frame, shown in pairs]
        distances = np.stack([_distance(frame, small) for frame in frames])
        distances = np.where(judgement.shown, distances, np.float32(1000))
        vacated = _vacated(small, frames[:: 1 + len(frames) // 20])
        return cls(small, judgement, distances, _score(judgement, distances) * ~vacated)

    def regions(self, peak: float, largest: float = 1) -> Mask:
        """Return the regions that reach this score, up to this share of the picture each.

        A ghost also has edges in the picture, as its object has in the frames.
        """
        regions = Regions(marked(self.score > OUTLINE_SCORE))
        needed = np.maximum(SMALLEST_SHARE * self.score.size, PEAK_SHARE * regions.areas)
        chosen = regions.totals(self.score > peak) >= needed
        chosen &= regions.areas <= largest * self.score.size
        if chosen.any():
            theirs = regions.totals(self._mean_edges)
            chosen &= regions.totals(_edges(self.picture)) >= EDGE_SHARE * theirs
        return regions.mask(chosen) > 0

    @cached_property
    def _mean_edges(self) -> Floats:
        return np.mean([_edges(frame) for frame in self.judgement.pictures], axis=0)

    def clear(self) -> dict[int, Mask]:
        """Find where each frame shows the scene.

        Within a ghost the network must be surer of that, and a frame that still looks like the
        ghost is not believed.
        """
        is_ghost, objects = self.score > OUTLINE_SCORE, self.judgement.objects
        smooth = (cv2.blur(each, (5, 5)) for each in self.distances)
        unchanged = [opened(is_ghost & (each < RESEMBLANCE_LEVELS), 2) for each in smooth]
        limit = np.where(is_ghost, CLEAR_IN_GHOST, CLEAR_PROBABILITY)
        hidden = (objects > limit) | np.stack(unchanged)
        clear = np.stack([~grown(each, _margin(each)) for each in hidden]) & self.judgement.shown
        clear &= clear.sum(axis=0) >= (2 if len(clear) > 10 else 1)
        return dict(zip(self.judgement.numbers, clear, strict=True))


def _at_exposure(frame: Array, shown: Mask, picture: Array) -> Array:
    """Bring a frame to the picture's exposure."""
    if not (some := shown[::4, ::4]).any():
        return frame
    own, wanted = (each[::4, ::4][some].astype(np.float32) for each in (frame, picture))
    gains = channel_factors(own, wanted, DARK_LEVELS)
    return cv2.transform(frame, np.c_[np.diag(gains), DARK_LEVELS * (gains - 1)])


def _distance(first: Array, second: Array) -> Array:
    return cv2.blur(np.maximum.reduce(cv2.split(cv2.absdiff(first, second))), (3, 3))


def _vacated(picture: Array, frames: list[Array]) -> Mask:
    """Find where the picture lacks an object that rests in most of the frames.

    The network compares frames with their median, so it may take the empty place for the object.
    The outline settles it: the median has an edge there, and the picture has none.
    """
    median = median_picture(frames)
    differs = solid(opened(_distance(picture, median) > AGREEMENT_LEVELS, 1))
    regions, rim = Regions(marked(grown(differs, 1))), ~eroded(differs, 2)
    lead = _edges(median).astype(np.int16) - _edges(picture)
    theirs, ours = (regions.totals(rim & (each > AGREEMENT_LEVELS)) for each in (lead, -lead))
    needed = np.maximum(ONE_SIDED * ours, RIM_SHARE * regions.totals(rim))
    at_rest = np.mean([_distance(frame, median) < AGREEMENT_LEVELS for frame in frames], axis=0)
    rests = regions.totals(at_rest) > RESTING_SHARE * regions.areas
    return grown(regions.mask(rests & (theirs > needed)) > 0, 1)


def _score(judgement: Judgement, distances: Floats) -> Floats:
    """Average the frames' probabilities, by how well each agrees with the picture."""
    excess = np.minimum((distances - distances.min(axis=0)) / AGREEMENT_LEVELS, 5)
    weights = np.exp(-np.square(excess))
    score = (weights * judgement.objects).sum(axis=0) / weights.sum(axis=0)
    return score * (judgement.shown.sum(axis=0) >= FEWEST_SIGHTS)


def _edges(picture: Array) -> Array:
    return np.maximum.reduce(cv2.split(gradient(picture)))


def _margin(picture: Array) -> float:
    return max(2, MARGIN_SHARE * max(picture.shape))
