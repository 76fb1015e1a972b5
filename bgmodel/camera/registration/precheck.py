"""Look at a few frames, so that a fixed camera needs no tracking.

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
from bgmodel.camera.shots import transitions
from bgmodel.camera.shots.correlation import (
    ALIKE_CORRELATION,
    CHANCE_REST_SHARE,
    UNRELATED_CORRELATION,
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
from .pairs.matching import CONVINCING_SHARE, MotionFit
from .pairs.working_image import WorkingImage, median_image

# tuned; pixels. A tripod creeps by less, and the blur of that is not worth the time.
NOTICEABLE_PIXELS = 1.25
# tuned; share of the frames that the median view must fit, for it to be a real view
MEDIAN_VIEW_SHARE = 0.3
MEDIAN_VIEW_FRAMES = 9  # tuned; whose median is that view
SPREAD_PROBES = 20  # tuned; frames, evenly spread, that are checked against its landmarks
RESTLESS_PROBES = 6  # tuned; the frames in which most moves are checked too, since a knock is brief
TRACKED_PROBES = 3  # tuned; of the frames that the landmarks do not know, those that are tracked
JUMP_PROBES = 12  # tuned; frames that are looked at if one of those jumps
FEWEST_JUMPS = 5  # tuned; of them must jump for it to be the camera; objects seldom do
AT_REST_SHARE = 0.04  # tuned; share of the cells that must not move for the view to be steady


class Verdict(IntEnum):
    """The verdicts are in order of the evidence for motion."""

    FIXED = auto()
    UNPROVEN = auto()  # For a time nothing is at rest, but nothing moves together either.
    SUSPECT = auto()  # Nothing is at rest, and now and then much moves together.
    MOVING = auto()  # or cut to another scene


def precheck(clip: Clip, landmarks: Landmarks) -> Verdict:
    """Return what a few frames say about the camera's motion."""
    restless, size = _restless(clip), clip.layout.stored_size
    # One frame on from even spacing: a periodic shake must not look like rest.
    even = (min(n + i % 2, len(clip) - 1) for i, n in enumerate(clip.spread(SPREAD_PROBES)))
    motions = {number: landmarks.find(clip.frame(number)) for number in sorted({*even, *restless})}
    if any(m is not None and displacement(m, size) > NOTICEABLE_PIXELS for m in motions.values()):
        return Verdict.MOVING
    least_alike = correlations([clip.samples[number] for number in motions]).min()
    if least_alike < UNRELATED_CORRELATION and any(edit.rests for edit in transitions(clip)):
        return Verdict.MOVING
    at_median = [number for number, motion in motions.items() if motion is not None]
    unknown = [number for number in motions if number not in at_median]
    if len(at_median) < MEDIAN_VIEW_SHARE * len(motions):
        at_median = []
    turns = _turns(clip, list(motions), at_median) if least_alike < ALIKE_CORRELATION else ()
    verdict = _strongest(islice(turns, TRACKED_PROBES))
    if verdict is Verdict.MOVING or not unknown:
        return verdict
    return max(verdict, _by_unknown(clip, restless, at_median, unknown))


def _by_unknown(
    clip: Clip, restless: list[int], at_median: list[int], unknown: list[int]
) -> Verdict:
    """Judge the camera by the frames in which the landmarks were not found."""
    step = -(-len(unknown) // TRACKED_PROBES)
    probes = sorted({*[n for n in restless if n in unknown][:1], *unknown[step // 2 :: step]})
    if clip.kind == "photos":
        moves = share_at_rest(clip) < AT_REST_SHARE or any(_jumps(clip, n) for n in probes)
        return Verdict.MOVING if moves else Verdict.FIXED
    if _drifts(clip, 0, len(clip) - 1):  # A slow drift shows only over the whole clip.
        return Verdict.MOVING
    if at_median:
        return _strongest(_departures(clip, probes, at_median))
    return _without_median_view(clip, probes)


def _without_median_view(clip: Clip, probes: list[int]) -> Verdict:
    """Judge a video whose median view is never seen, as in a pan, a crowd or on water."""
    at_rest, jumps = share_at_rest(clip), 0
    if at_rest < AT_REST_SHARE and any(_jumps(clip, number) for number in probes):
        jumps = sum(parallel_map(partial(_jumps, clip), clip.spread(JUMP_PROBES)))
    if jumps >= FEWEST_JUMPS or any(_drifts(clip, number, len(clip) // 8) for number in probes):
        return Verdict.MOVING
    if at_rest >= CHANCE_REST_SHARE:
        return Verdict.FIXED
    return Verdict.SUSPECT if jumps > 1 else Verdict.UNPROVEN


def _strongest(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the strongest of the verdicts.

    No more are asked for once the camera is known to move.
    """
    gravest = Verdict.FIXED
    for verdict in verdicts:
        if (gravest := max(gravest, verdict)) is Verdict.MOVING:
            break
    return gravest


def _restless(clip: Clip) -> list[int]:
    """Return the frames whose typical cell moves most, in falling order."""
    measured = {n: s.motion[::5, ::5] for n, s in enumerate(clip.samples) if s.motion is not None}
    if not measured:
        return []
    activity = np.sqrt(np.stack(list(measured.values()))).mean(axis=(1, 2))
    numbers = list(measured)
    return [numbers[n] for n in np.argsort(-activity)[:RESTLESS_PROBES]]


def _departures(clip: Clip, probes: list[int], at_median: list[int]) -> Iterator[Verdict]:
    """Yield a verdict for each probe, by tracking the median view, which holds no passer-by."""
    view = median_image(
        [clip.frame(number) for number in spread(at_median, MEDIAN_VIEW_FRAMES // 2 + 1)]
    )
    for number in probes:
        fit = _tracked(view, WorkingImage.of(clip.frame(number)))
        yield _verdict_of(fit, CONVINCING_SHARE)


def _drifts(clip: Clip, number: int, gap: int) -> bool:
    """Return whether much of the view has moved together over `gap` frames.

    Objects seldom do that.
    """
    return is_noticeable(_tracked(*_pair(clip, number, gap)))


def _jumps(clip: Clip, number: int) -> bool:
    """Return whether anything large has moved together since the neighbouring frame."""
    return is_noticeable(_tracked(*_pair(clip, number, 1), by_features=True), CONVINCING_SHARE / 2)


def _turns(clip: Clip, numbers: list[int], at_median: list[int]) -> Iterator[Verdict]:
    """Yield a verdict for each change of view, for a camera that stops in a few positions.

    The landmarks may be found in all of those. If some frames show the median view, that view must
    be seen to move, since any other may be of a bus that stops.
    """
    for before, after in changes_of_view(clip, numbers):
        if before in at_median or not at_median:
            yield _turn(clip, range(before, after + 1))
        elif after in at_median:
            yield _turn(clip, range(after, before - 1, -1))


def _turn(clip: Clip, frames: range) -> Verdict:
    """Judge whether the first frame has moved as a whole, once the view is unrelated to it.

    A crowd is enough to make it merely unlike.
    """

    def is_away(number: int) -> bool:
        return correlation(clip.samples[frames[0]], clip.samples[number]) < UNRELATED_CORRELATION

    away = frames[bisect(frames[:-1], False, 1, key=is_away)]
    pair = WorkingImage.of(clip.frame(frames[0])), WorkingImage.of(clip.frame(away))
    leaps = correlation(clip.samples[away - frames.step], clip.samples[away]) < ALIKE_CORRELATION
    fit = _tracked(*pair, by_features=leaps)
    return _verdict_of(fit, CONVINCING_SHARE / 4, least_share=CONVINCING_SHARE)


def _verdict_of(fit: MotionFit | None, least_spread: float, least_share: float = 0) -> Verdict:
    """Return the verdict of one fit. A motion of too few corners proves neither motion nor rest."""
    if fit and fit.share >= least_share and is_noticeable(fit, least_spread):
        return Verdict.MOVING
    return Verdict.FIXED if fit and not is_noticeable(fit, 0) else Verdict.UNPROVEN


def _pair(clip: Clip, number: int, gap: int) -> tuple[WorkingImage, WorkingImage]:
    """Return the working images of a frame `gap` frames away, and of this one."""
    other = number + gap if number + gap < len(clip) else number - gap
    return WorkingImage.of(clip.frame(other)), WorkingImage.of(clip.frame(number))


def _tracked(
    first: WorkingImage, second: WorkingImage, *, by_features: bool = False
) -> MotionFit | None:
    """Return the first motion that is found between two images, if any is."""
    keyframes = [Keyframe(first, IDENTITY)]
    to_match = keyframes if by_features else ()
    poses = search(second, keyframes, [IDENTITY], Located.at(keyframes[0]), to_match=to_match)
    return next((pose.fit for pose in poses), None)


def is_noticeable(fit: MotionFit | None, least_spread: float = CONVINCING_SHARE) -> bool:
    """Return whether a fit moves the picture visibly.

    On a blank wall, all corners may lie on one object, so they must also span much of the picture.
    """
    if fit is None or fit.spread < least_spread:
        return False
    return displacement(fit.motion, fit.start.size) * fit.start.factor > NOTICEABLE_PIXELS
