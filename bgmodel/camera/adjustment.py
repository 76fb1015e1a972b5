"""Bundle adjustment: correcting the poses of all frames together, once each has been tracked.

Tracking ties a frame to one key frame, with the simplest motion that fits. So its errors add up
along the chain, and a step that followed a passer-by stays. The first fit here adds the links that
close the chain's loops. Its poses are near enough to look for corners with a smaller patch, and in
a second key frame. Every frame then holds two of them together, and the fit is repeated.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..arrays import Array
from ..threads import parallel_map, serial_blas
from .bundle import Bundle, Link
from .geometry import between, inside, is_identity, overlaps, project
from .keyframes import FAR, MOST_KEYS, Atlas, Key, Place
from .registration import FEWEST_CORNERS, Fit, follow, track
from .sketches import WINDOW, Sketch

LINKS = 4  # to other key frames, from each
PATCH = 11  # pixels around a corner: fewer than in tracking, so that less of a passer-by is in it
CORNERS = 16_000  # in one link of each frame together; more would only take longer
FEWEST = 48  # that a link may keep, however many frames there are


@serial_blas()
def adjust(atlas: Atlas, places: dict[int, Place], sketch_of: Callable[[int], Sketch]) -> None:
    """Correct the key frames and the places, and give the key frames their lens's curvature."""
    if len(atlas.keys) >= MOST_KEYS:  # some may have given way, and the rest would part from them
        return
    network = _Network(atlas.keys, places)
    if not (links := [*network.steps(), *network.loops()]):
        return
    network.fit(links)
    if network.bundle.keys > 1:
        among_keys = [link for link in links if link.end < network.bundle.keys]
        network.fit([*among_keys, *network.followed(sketch_of)])
    network.store(atlas.origin.key)


class _Network:
    """The poses to correct, by number: first the key frames', then those of the frames that moved.

    Whatever stood exactly still has one number, and so stays together.
    """

    def __init__(self, keys: list[Key], places: dict[int, Place]) -> None:
        self._places, self._keys = places, list({key.pose.tobytes(): key for key in keys}.values())
        by_pose = {key.pose.tobytes(): number for number, key in enumerate(self._keys)}
        self._numbers = {key: by_pose[key.pose.tobytes()] for key in keys}
        self._frames = [
            (frame, place.key, place.fit)
            for frame, place in places.items()
            if place.fit and not is_identity(place.motion)
        ]
        poses = [key.pose for key in self._keys] + [places[n].pose for n, _, _ in self._frames]
        self.bundle = Bundle(np.stack(poses), len(self._keys), keys[0].sketch.size)
        self._most_corners = max(FEWEST, CORNERS // len(poses))

    def fit(self, links: list[Link]) -> None:
        self.bundle = self.bundle.fitted(links)

    def steps(self) -> Iterator[Link]:
        """To each frame, from the key frame by which it was found."""
        for key, number in self._numbers.items():
            if key.fit and key.parent and self._numbers[key.parent] != number:
                yield self._link(self._numbers[key.parent], number, key.fit)
        for number, (_, key, fit) in enumerate(self._frames, len(self._keys)):
            yield self._link(self._numbers[key], number, fit)

    def loops(self) -> Iterator[Link]:
        """Between the key frames that overlap, which may have drifted far apart."""

        def link(pair: tuple[int, int]) -> Link | None:
            first, second = (self._keys[number] for number in pair)
            fit = track(first.sketch, second.sketch, between(first.pose, second.pose))
            return self._link(*pair, fit) if fit else None

        near = ((n, other) for n in range(len(self._keys)) for other in self._near(n)[:LINKS])
        return filter(None, parallel_map(link, sorted({(min(two), max(two)) for two in near})))

    def followed(self, sketch_of: Callable[[int], Sketch]) -> Iterator[Link]:
        """To each frame from its own key frame, and from one of the others in turn."""

        def links(number: int) -> list[Link | None]:
            near = self._near(number)
            if number < len(self._keys):
                return [self._follow(n, number, self._keys[number].sketch) for n in near[:LINKS]]
            frame, key, fit = self._frames[number - len(self._keys)]
            sketch, own = sketch_of(frame), self._numbers[key]
            others = [other for other in near if other != own]
            first = self._follow(own, number, sketch) or self._link(own, number, fit)
            second = self._follow(others[number % len(others)], number, sketch) if others else None
            return [first, second]

        return filter(None, chain.from_iterable(parallel_map(links, range(len(self.bundle.poses)))))

    def store(self, origin: Key) -> None:
        """Write the poses back, such that the origin's stays."""
        anchor = self._numbers[origin]
        kept, fitted = self._keys[anchor].pose, self.bundle.poses
        poses, curvatures = fitted @ np.linalg.inv(fitted[anchor]) @ kept, self.bundle.curvatures
        poses[anchor] = kept
        for key, number in self._numbers.items():
            key.pose, key.sketch.curvature = poses[number], float(curvatures[number])
        for (frame, key, _), pose in zip(self._frames, poses[len(self._keys) :], strict=True):
            self._places[frame] = replace(self._places[frame], motion=between(key.pose, pose))

    def _near(self, number: int) -> list[int]:
        """The other key frames that overlap a frame, the nearest first."""
        poses = self.bundle.poses
        shares = overlaps(poses[: len(self._keys)], poses[number], self.bundle.size)
        return [n for n in np.argsort(-shares).tolist() if n != number and shares[n] >= FAR]

    def _link(self, start: int, end: int, fit: Fit) -> Link:
        chosen = self._thinned(np.arange(len(fit.before)))
        return Link(start, end, fit.before[chosen], fit.after[chosen])

    def _follow(self, start: int, end: int, sketch: Sketch) -> Link | None:
        key, guess = self._keys[start].sketch, between(*self.bundle.poses[[start, end]])
        in_view = inside(project(guess, key.corners), sketch.box, WINDOW / 2)
        if len(chosen := self._thinned(np.flatnonzero(in_view))) < FEWEST_CORNERS / 2:
            return None
        tracked, found = follow(key, sketch, guess, chosen, 1, PATCH)
        if found.sum() < FEWEST_CORNERS / 2:
            return None
        return Link(start, end, key.corners[chosen][found], project(guess, tracked[found]))

    def _thinned(self, corners: Array) -> Array:
        """By the golden ratio, which favours no row or column, and the same corners each time."""
        return corners[np.argsort(corners * 0.618 % 1)[: self._most_corners]]
