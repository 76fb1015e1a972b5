"""Correct the poses of all frames together, once each has been tracked. This is bundle adjustment.

Tracking ties a frame to one keyframe, with the simplest motion that fits. So its errors add up
along the chain, and a step that followed a passer-by stays. The first fit here adds the links that
close the chain's loops. Its poses are near enough to look for corners with a smaller patch, and in
a second keyframe. Every frame then holds two of them together, and the fit is repeated.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from bgmodel.camera.geometry.homographies import between, inside, is_identity, overlaps, project
from bgmodel.camera.registration.keyframes.keyframe_map import MOST_KEYFRAMES, KeyframeMap
from bgmodel.camera.registration.keyframes.pose import Keyframe, Pose
from bgmodel.camera.registration.keyframes.search import LEAST_OVERLAP
from bgmodel.camera.registration.pairs.matching import (
    FEWEST_CORNERS,
    MotionFit,
    optical_flow,
    track,
)
from bgmodel.camera.registration.pairs.working_image import PATCH_PIXELS, WorkingImage
from bgmodel.core.arrays import Integers
from bgmodel.core.threads import parallel_map, serial_blas

from .bundle import Bundle, Link

LINKS_PER_KEYFRAME = 4  # tuned; to other keyframes, from each
# pixels around a corner: fewer than in tracking, so that less of a passer-by is in it
PATCH_SIDE = 11
TOTAL_CORNERS = 16_000  # tuned; in one link of each frame together; more would only take longer
FEWEST_CORNERS_PER_LINK = 48  # tuned; that a link may keep, however many frames there are


@serial_blas()
def adjust(
    keyframe_map: KeyframeMap, frames: dict[int, Pose], image_of: Callable[[int], WorkingImage]
) -> None:
    """Correct the poses of the keyframes and the frames. Keyframes also get their curvature."""
    if (
        len(keyframe_map.keyframes) >= MOST_KEYFRAMES
    ):  # some may have given way, and the rest would part from them
        return
    graph = _PoseGraph(keyframe_map.keyframes, frames)
    if not (links := [*graph.steps(), *graph.loops()]):
        return
    graph.fit(links)
    if graph.bundle.keyframes > 1:
        among_keyframes = [link for link in links if link.end < graph.bundle.keyframes]
        graph.fit([*among_keyframes, *graph.retracked(image_of)])
    graph.store(keyframe_map.origin.keyframe)


class _PoseGraph:
    """This numbers the poses to correct: first the keyframes', then those of the frames that moved.

    Whatever stood exactly still has one number, and so stays together.
    """

    def __init__(self, keyframes: list[Keyframe], frames: dict[int, Pose]) -> None:
        self._poses, self._keyframes = (
            frames,
            list({keyframe.pose.tobytes(): keyframe for keyframe in keyframes}.values()),
        )
        by_pose = {
            keyframe.pose.tobytes(): number for number, keyframe in enumerate(self._keyframes)
        }
        self._numbers = {keyframe: by_pose[keyframe.pose.tobytes()] for keyframe in keyframes}
        self._frames = [
            (frame, pose.keyframe, pose.fit)
            for frame, pose in frames.items()
            if pose.fit and not is_identity(pose.motion)
        ]
        poses = [keyframe.pose for keyframe in self._keyframes] + [
            frames[n].matrix for n, _, _ in self._frames
        ]
        self.bundle = Bundle(np.stack(poses), len(self._keyframes), keyframes[0].image.size)
        self._most_corners = max(FEWEST_CORNERS_PER_LINK, TOTAL_CORNERS // len(poses))

    def fit(self, links: list[Link]) -> None:
        self.bundle = self.bundle.fitted(links)

    def steps(self) -> Iterator[Link]:
        """Yield the link to each frame from the keyframe by which it was found."""
        for keyframe, number in self._numbers.items():
            if keyframe.fit and keyframe.parent and self._numbers[keyframe.parent] != number:
                yield self._link(self._numbers[keyframe.parent], number, keyframe.fit)
        for number, (_, keyframe, fit) in enumerate(self._frames, len(self._keyframes)):
            yield self._link(self._numbers[keyframe], number, fit)

    def loops(self) -> Iterator[Link]:
        """Yield links between the keyframes that overlap, which may have drifted far apart."""

        def link(pair: tuple[int, int]) -> Link | None:
            first, second = (self._keyframes[number] for number in pair)
            fit = track(first.image, second.image, between(first.pose, second.pose))
            return self._link(*pair, fit) if fit else None

        near = (
            (n, other)
            for n in range(len(self._keyframes))
            for other in self._near(n)[:LINKS_PER_KEYFRAME]
        )
        return filter(None, parallel_map(link, sorted({(min(two), max(two)) for two in near})))

    def retracked(self, image_of: Callable[[int], WorkingImage]) -> Iterator[Link]:
        """Yield new links to each frame: one from its own keyframe, and one from another."""

        def links(number: int) -> list[Link | None]:
            near = self._near(number)
            if number < len(self._keyframes):
                return [
                    self._retrack(n, number, self._keyframes[number].image)
                    for n in near[:LINKS_PER_KEYFRAME]
                ]
            frame, keyframe, fit = self._frames[number - len(self._keyframes)]
            image, own = image_of(frame), self._numbers[keyframe]
            others = [other for other in near if other != own]
            first = self._retrack(own, number, image) or self._link(own, number, fit)
            second = self._retrack(others[number % len(others)], number, image) if others else None
            return [first, second]

        return filter(None, chain.from_iterable(parallel_map(links, range(len(self.bundle.poses)))))

    def store(self, origin: Keyframe) -> None:
        """Write the poses back, such that the origin's stays."""
        anchor = self._numbers[origin]
        kept, fitted = self._keyframes[anchor].pose, self.bundle.poses
        poses, curvatures = fitted @ np.linalg.inv(fitted[anchor]) @ kept, self.bundle.curvatures
        poses[anchor] = kept
        for keyframe, number in self._numbers.items():
            keyframe.pose, keyframe.image.curvature = poses[number], float(curvatures[number])
        for (frame, keyframe, _), pose in zip(
            self._frames, poses[len(self._keyframes) :], strict=True
        ):
            self._poses[frame] = replace(self._poses[frame], motion=between(keyframe.pose, pose))

    def _near(self, number: int) -> list[int]:
        """Return the other keyframes that overlap a frame, the nearest first."""
        poses = self.bundle.poses
        shares = overlaps(poses[: len(self._keyframes)], poses[number], self.bundle.size)
        return [
            n for n in np.argsort(-shares).tolist() if n != number and shares[n] >= LEAST_OVERLAP
        ]

    def _link(self, start: int, end: int, fit: MotionFit) -> Link:
        chosen = self._thinned(np.arange(len(fit.before)))
        return Link(start, end, fit.before[chosen], fit.after[chosen])

    def _retrack(self, start: int, end: int, image: WorkingImage) -> Link | None:
        """Track a keyframe's corners into an image again, starting from their adjusted poses."""
        keyframe, guess = self._keyframes[start].image, between(*self.bundle.poses[[start, end]])
        in_view = inside(project(guess, keyframe.corners), image.box, PATCH_PIXELS / 2)
        if len(chosen := self._thinned(np.flatnonzero(in_view))) < FEWEST_CORNERS / 2:
            return None
        tracked, found = optical_flow(keyframe, image, guess, chosen, 1, PATCH_SIDE)
        if found.sum() < FEWEST_CORNERS / 2:
            return None
        return Link(start, end, keyframe.corners[chosen][found], project(guess, tracked[found]))

    def _thinned(self, corners: Integers) -> Integers:
        """Choose some of the corners by the golden ratio, which favours no row or column."""
        return corners[np.argsort(corners * 0.618 % 1)[: self._most_corners]]
