"""Finding the ghosts in an estimated picture, and the frames that show the scene behind them.

A pixel of the picture is a ghost if the frames that agree with it there show an object. The
thresholds were tuned; `docs/occlusion.md` says on what.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.photometry.gain import channel_factors
from bgmodel.core.arrays import Array, Floats, Mask, Picture
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import Regions, gradient, grown, marked, opened, share, solid

from .choosing import telling_frames
from .features import DARK_LEVELS
from .judging import GROUP_FRAMES, Judge, Judgement

FEWEST_FRAMES = 4  # With fewer, the network has too little motion to go by.
FIRST_AREAS, SECOND_AREAS = (30_000,), (15_000, 58_000)  # pixels, at which frames are judged
AGREEMENT_LEVELS = 10  # A frame that is so much farther than the nearest has a weight of 1/e.
OUTLINE_SCORE, GHOST_SCORE, DOUBTFUL_SCORE, SURE_SCORE = 0.3, 0.5, 0.7, 0.9
SMALLEST_SHARE = 1e-3  # of the picture, that must reach a score for its region to count
SURE_SHARE = 0.25  # of a region, that must reach the sure score
BOXED_SCORE = 0.2  # Within a user's box, less is enough.
BOXED_EXTENT = 0.6  # of the box's width and height, that its object must span
CLEAR_PROBABILITY = 0.3  # Below this, a frame's pixel is taken to show the scene.
CLEAR_IN_GHOST = 0.1  # The same, where the score reaches GHOST_SCORE.
EDGE_SHARE = 0.6  # of the frames' edges, that the picture has in a ghost
MARGIN_SHARE = 0.01  # of the picture's long side, by which ghosts and objects are widened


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
    if not (suspected := first.regions(DOUBTFUL_SCORE)).any():
        return Ghosts(first.score, suspected, {})

    numbers = sorted({*clip.spread(2 * GROUP_FRAMES), *telling_frames(picture, mosaic, suspected)})
    second = _Look.at(picture, judge, numbers, SECOND_AREAS)
    sure = second.regions(SURE_SCORE, SURE_SHARE)
    doubtful = second.regions(DOUBTFUL_SCORE) & ~sure
    return Ghosts(second.score, sure, {"stirring": doubtful}, second.clear())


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
        distances = _distances(judgement, small)
        return cls(small, judgement, distances, _score(judgement, distances))

    def regions(self, peak: float, portion: float = 0) -> Mask:
        """Return the regions in which enough pixels, and this portion of theirs, reach the peak.

        A ghost has edges, as its object has in the frames. That tells it from the place that a
        resting object has left, which the network may take for the object.
        """
        regions = Regions(marked(self.score > OUTLINE_SCORE))
        needed = np.maximum(SMALLEST_SHARE * self.score.size, portion * regions.areas)
        chosen = regions.totals(self.score > peak) >= needed
        if chosen.any():
            theirs = np.mean([_edges(frame) for frame in self.judgement.pictures], axis=0)
            chosen &= regions.totals(_edges(self.picture)) >= EDGE_SHARE * regions.totals(theirs)
        return regions.mask(chosen) > 0

    def clear(self) -> dict[int, Mask]:
        """Find where each frame shows the scene.

        Within a ghost the network must be surer of that, and a frame that still looks like the
        ghost is not believed.
        """
        is_ghost, objects = self.score > GHOST_SCORE, self.judgement.objects
        unchanged = [opened(is_ghost & (each < AGREEMENT_LEVELS), 2) for each in self.distances]
        limit = np.where(is_ghost, CLEAR_IN_GHOST, CLEAR_PROBABILITY)
        hidden = (objects > limit) | np.stack(unchanged)
        clear = np.stack([~grown(each, _margin(each)) for each in hidden]) & self.judgement.shown
        clear &= clear.sum(axis=0) >= (2 if len(clear) > 10 else 1)
        return dict(zip(self.judgement.numbers, clear, strict=True))


def _distances(judgement: Judgement, picture: Array) -> Floats:
    """Return (T, H, W): how far each frame is from the picture, at the picture's exposure."""

    def distance(frame: Array, shown: Mask) -> Floats:
        if (some := shown[::4, ::4]).any():
            gains = channel_factors(
                frame[::4, ::4][some] * 1.0, picture[::4, ::4][some] * 1.0, DARK_LEVELS
            )
            frame = cv2.transform(frame, np.c_[np.diag(gains), DARK_LEVELS * (gains - 1)])
        largest = np.maximum.reduce(cv2.split(cv2.absdiff(frame, picture)))
        return np.where(shown, cv2.blur(largest, (3, 3)), np.float32(1000))

    return np.stack(list(map(distance, judgement.pictures, judgement.shown)))


def _score(judgement: Judgement, distances: Floats) -> Floats:
    """Average the frames' probabilities, by how well each agrees with the picture."""
    excess = np.minimum((distances - distances.min(axis=0)) / AGREEMENT_LEVELS, 5)
    weights = np.exp(-np.square(excess))
    score = (weights * judgement.objects).sum(axis=0) / weights.sum(axis=0)
    return score * (judgement.shown.sum(axis=0) >= min(FEWEST_FRAMES, len(distances)))


def _edges(picture: Array) -> Array:
    return np.maximum.reduce(cv2.split(gradient(picture)))


def _margin(picture: Array) -> float:
    return max(2, MARGIN_SHARE * max(picture.shape))
