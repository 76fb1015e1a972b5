"""The quick look that lets a fixed camera go without tracking.

Something that fills most of the view moves much as the whole view would. So the evidence that is
asked for depends on how much is known to be at rest.
"""

from bisect import bisect
from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from functools import partial
from itertools import islice

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.homographies import displacement
from bgmodel.camera.shots import edits
from bgmodel.camera.shots.correlation import (
    ALIKE,
    NONE_AT_REST,
    UNRELATED,
    changes_of_view,
    correlation,
    correlations,
    share_at_rest,
)
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip, spread

from .keyframes.pose import Keyframe, Located
from .keyframes.search import search
from .pairs.landmarks import Landmarks
from .pairs.matching import CONVINCING, Fit
from .pairs.working_image import WorkingImage, median_image

NOTICEABLE = 1.25  # pixels. A tripod creeps by less, and the blur of that is not worth the time.
AT_HOME = 0.3  # share of the frames that the median view must fit, for it to be a real view
HOME_FRAMES = 9  # whose median is that view
SPREAD_PROBES = 20  # frames, evenly spread, that are checked against its landmarks
RESTLESS_PROBES = 6  # the frames in which most moves are checked too, since a knock is brief
TRACKED_PROBES = 3  # of the frames that the landmarks do not know, those that are tracked
JUMP_PROBES = 12  # frames that are looked at if one of those jumps
JUMPY = 5  # of them must jump for it to be the camera; objects seldom do
AT_REST = 0.04  # share of the cells that must not move for the view to be steady


class Verdict(IntEnum):
    """In order of the evidence for motion."""

    FIXED = auto()
    UNPROVEN = auto()  # for a time nothing is at rest, but nothing moves as one either
    SUSPECT = auto()  # nothing is at rest, and now and then much moves as one
    MOVING = auto()  # or cut to another scene


def precheck(clip: Clip, landmarks: Landmarks) -> Verdict:
    """What a few frames say about the camera."""
    restless, size = _restless(clip), clip.layout.stored_size
    # One frame on from even spacing: a periodic shake must not look like rest.
    even = (min(n + i % 2, len(clip) - 1) for i, n in enumerate(clip.spread(SPREAD_PROBES)))
    motions = {number: landmarks.find(clip.frame(number)) for number in sorted({*even, *restless})}
    if any(m is not None and displacement(m, size) > NOTICEABLE for m in motions.values()):
        return Verdict.MOVING
    least_alike = correlations([clip.samples[number] for number in motions]).min()
    if least_alike < UNRELATED and any(edit.rests for edit in edits(clip)):
        return Verdict.MOVING
    home = [number for number, motion in motions.items() if motion is not None]
    unknown = [number for number in motions if number not in home]
    if len(home) < AT_HOME * len(motions):
        home = []
    turns = _turns(clip, list(motions), home) if least_alike < ALIKE else ()
    verdict = _gravest(islice(turns, TRACKED_PROBES))
    if verdict is Verdict.MOVING or not unknown:
        return verdict
    return max(verdict, _by_unknown(clip, restless, home, unknown))


def _by_unknown(clip: Clip, restless: list[int], home: list[int], unknown: list[int]) -> Verdict:
    """From the frames that the landmarks do not know."""
    step = -(-len(unknown) // TRACKED_PROBES)
    probes = sorted({*[n for n in restless if n in unknown][:1], *unknown[step // 2 :: step]})
    if clip.kind == "photos":
        moves = share_at_rest(clip) < AT_REST or any(_jumps(clip, n) for n in probes)
        return Verdict.MOVING if moves else Verdict.FIXED
    if _drifts(clip, 0, len(clip) - 1):  # A slow drift shows only over the whole clip.
        return Verdict.MOVING
    if home:
        return _gravest(_departures(clip, probes, home))
    return _without_home(clip, probes)


def _without_home(clip: Clip, probes: list[int]) -> Verdict:
    """For a video whose median view is never seen: that of a pan, or of a crowd, or of water."""
    at_rest, jumps = share_at_rest(clip), 0
    if at_rest < AT_REST and any(_jumps(clip, number) for number in probes):
        jumps = sum(parallel_map(partial(_jumps, clip), clip.spread(JUMP_PROBES)))
    if jumps >= JUMPY or any(_drifts(clip, number, len(clip) // 8) for number in probes):
        return Verdict.MOVING
    if at_rest >= NONE_AT_REST:
        return Verdict.FIXED
    return Verdict.SUSPECT if jumps > 1 else Verdict.UNPROVEN


def _gravest(verdicts: Iterable[Verdict]) -> Verdict:
    """Asks for no more of them once the camera is known to move."""
    gravest = Verdict.FIXED
    for verdict in verdicts:
        if (gravest := max(gravest, verdict)) is Verdict.MOVING:
            break
    return gravest


def _restless(clip: Clip) -> list[int]:
    """The frames whose typical cell moves most, the most restless first."""
    measured = {n: s.motion[::5, ::5] for n, s in enumerate(clip.samples) if s.motion is not None}
    if not measured:
        return []
    unrest = np.sqrt(np.stack(list(measured.values()))).mean(axis=(1, 2))
    numbers = list(measured)
    return [numbers[n] for n in np.argsort(-unrest)[:RESTLESS_PROBES]]


def _departures(clip: Clip, probes: list[int], home: list[int]) -> Iterator[Verdict]:
    """Whether the median view itself, which holds no passer-by, is seen to move."""
    view = median_image([clip.frame(number) for number in spread(home, HOME_FRAMES // 2 + 1)])
    for number in probes:
        fit = _tracked(view, WorkingImage.of(clip.frame(number)))
        yield _judged(fit, CONVINCING)


def _drifts(clip: Clip, number: int, gap: int) -> bool:
    """Whether much of the view has moved as one over `gap` frames, as objects seldom do."""
    return is_noticeable(_tracked(*_pair(clip, number, gap)))


def _jumps(clip: Clip, number: int) -> bool:
    """Whether anything large has moved as one since the frame next to it."""
    return is_noticeable(_tracked(*_pair(clip, number, 1), by_features=True), CONVINCING / 2)


def _turns(clip: Clip, numbers: list[int], home: list[int]) -> Iterator[Verdict]:
    """For a camera that stops in a few positions, all of which the landmarks may know.

    If there is a `home`, that must be seen to move: any other view may be of a bus that stops.
    """
    for before, after in changes_of_view(clip, numbers):
        if before in home or not home:
            yield _turn(clip, range(before, after + 1))
        elif after in home:
            yield _turn(clip, range(after, before - 1, -1))


def _turn(clip: Clip, frames: range) -> Verdict:
    """Whether the first frame has moved as one by the time that the view is unrelated to it.

    A crowd is enough to make it merely unlike.
    """

    def is_away(number: int) -> bool:
        return correlation(clip.samples[frames[0]], clip.samples[number]) < UNRELATED

    away = frames[bisect(frames[:-1], False, 1, key=is_away)]
    pair = WorkingImage.of(clip.frame(frames[0])), WorkingImage.of(clip.frame(away))
    leaps = correlation(clip.samples[away - frames.step], clip.samples[away]) < ALIKE
    fit = _tracked(*pair, by_features=leaps)
    return _judged(fit, CONVINCING / 4, least_share=CONVINCING)


def _judged(fit: Fit | None, least_spread: float, least_share: float = 0) -> Verdict:
    """Too few corners that move do not show that the camera stands still."""
    if fit and fit.share >= least_share and is_noticeable(fit, least_spread):
        return Verdict.MOVING
    return Verdict.FIXED if fit and not is_noticeable(fit, 0) else Verdict.UNPROVEN


def _pair(clip: Clip, number: int, gap: int) -> tuple[WorkingImage, WorkingImage]:
    other = number + gap if number + gap < len(clip) else number - gap
    return WorkingImage.of(clip.frame(other)), WorkingImage.of(clip.frame(number))


def _tracked(first: WorkingImage, second: WorkingImage, *, by_features: bool = False) -> Fit | None:
    keyframes = [Keyframe(first, IDENTITY)]
    to_match = keyframes if by_features else ()
    poses = search(second, keyframes, [IDENTITY], Located.at(keyframes[0]), to_match=to_match)
    return next((pose.fit for pose in poses), None)


def is_noticeable(fit: Fit | None, least_spread: float = CONVINCING) -> bool:
    """On a blank wall, all corners may lie on one object; so they must span much of the picture."""
    if fit is None or fit.spread < least_spread:
        return False
    return displacement(fit.motion, fit.start.size) * fit.start.factor > NOTICEABLE
