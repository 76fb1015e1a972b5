"""The quick look that lets a fixed camera go without registration."""

from itertools import pairwise

import cv2
import numpy as np

from ..arrays import Array
from ..frames import Levels, difference
from ..sampling import Clip, Sample
from .bars import within_bars
from .geometry import Size, displacement, resized
from .landmarks import Landmarks
from .registration import guess_shift, match, track
from .sketches import Sketch

NOTICEABLE = 1.25  # pixels. A tripod creeps by less, and the blur of that is not worth the time.
PHOTOS = 16  # up to so many frames are separate photos: their order may mean nothing
SHORTEST_SCENE = 10  # frames of a video: more than one exposure that is repeated
AT_HOME = 0.3  # share of the frames that the median view must fit, for it to be a real view
SPREAD_PROBES = 20  # frames, evenly spread, that are checked against the landmarks
RESTLESS_PROBES = 6  # the frames in which most moves are checked too, since a knock is brief
TRACKED_PROBES = 3  # of the frames that the landmarks do not know, those that are tracked
ALIKE = 0.7  # correlation of two thumbnails' detail, from which no large motion lies between
UNRELATED = 0.25  # the same, below which they show different scenes
NOISE = 3  # levels by which the cells of a blank scene may differ
ABRUPT = 1.6  # times the change between the neighbouring frames, from which one is a cut


def seems_fixed(clip: Clip, landmarks: Landmarks) -> bool:
    """Whether some probes show no sign of a motion, or of a cut."""
    restless = _restless(clip)
    # One frame on from even spacing: a periodic shake must not look like rest.
    spread = (min(n + i % 2, len(clip) - 1) for i, n in enumerate(clip.spread(SPREAD_PROBES)))
    unknown = []
    for number in (probes := sorted({*spread, *restless})):
        if (motion := landmarks.find(clip.frame(number))) is None:
            unknown.append(number)
        elif _is_noticeable(motion, (clip.layout.width, clip.layout.height)):
            return False
    if not unknown:
        return True
    if any(_begins_a_scene(clip, n) or _begins_a_scene(clip, n + 1) for n in restless):
        return False
    step = -(-len(unknown) // TRACKED_PROBES)
    chosen = dict.fromkeys(
        [*[n for n in restless if n in unknown][:1], *unknown[step // 2 :: step]]
    )
    home = [number for number in probes if number not in unknown]
    doubtful = len(clip) <= PHOTOS or (len(home) < AT_HOME * len(probes) and _is_changeful(clip))
    verdicts = (_has_moved(clip, number, home, doubtful) for number in chosen)
    return not any(verdicts)


def _is_changeful(clip: Clip) -> bool:
    """Whether frames that are far apart in time differ nearly everywhere, and not by noise."""
    samples = [clip.samples[number] for number in clip.spread(8)]
    cells = np.stack([sample.cells for sample in samples])
    cells = Levels.of(cells, clip.layout.dtype).apply(cells)
    if np.median(difference(cells[1:], cells[:-1])) < NOISE:
        return False
    return bool(np.median([likeness(*pair) for pair in pairwise(samples)]) < UNRELATED)


def is_abrupt(clip: Clip, number: int) -> bool:
    """Whether this frame is unrelated to the one before, and far less like it than is usual."""
    if not 0 < number < len(clip) or likeness(*clip.samples[number - 1 : number + 1]) > UNRELATED:
        return False
    near = clip.samples[max(0, number - 2) : number + 2]
    changes = [difference(a.cells, b.cells).mean() for a, b in pairwise(near)]
    jump = changes.pop(min(1, number - 1))
    return bool(jump > ABRUPT * max(changes, default=0))


def shortest_scene(clip: Clip) -> int:
    """In frames. Something that fills the view for less is passing by."""
    return 2 if len(clip) <= PHOTOS else SHORTEST_SCENE


def _begins_a_scene(clip: Clip, number: int) -> bool:
    last = number + shortest_scene(clip) - 1
    if last >= len(clip) or not is_abrupt(clip, number):
        return False
    return likeness(clip.samples[number], clip.samples[last]) > 2 * UNRELATED


def likeness(first: Sample, second: Sample) -> float:
    """The correlation of two thumbnails' detail, which a change of light hardly lowers."""
    lumas = first.cells.mean(axis=0), second.cells.mean(axis=0)
    left, top, right, bottom = within_bars(np.maximum(*lumas))
    one, other = (_detail(luma[top:bottom, left:right]) for luma in lumas)
    return float(np.vdot(one, other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-20))


def _detail(luma: Array) -> Array:
    detail = luma - cv2.blur(luma, (7, 7))
    return np.sign(detail) * np.sqrt(np.abs(detail))  # so that no lamp outweighs the rest


def _restless(clip: Clip) -> list[int]:
    """The frames whose typical cell moves most, the most restless first."""
    measured = {n: s.motion[::5, ::5] for n, s in enumerate(clip.samples) if s.motion is not None}
    if not measured:
        return []
    unrest = np.sqrt(np.stack(list(measured.values()))).mean(axis=(1, 2))
    numbers = list(measured)
    return [numbers[n] for n in np.argsort(-unrest)[:RESTLESS_PROBES]]


def _has_moved(clip: Clip, number: int, home: list[int], doubtful: bool) -> bool:
    """Track a frame from one that is known to be `home`, a distant one, and its neighbour.

    Between two frames of a video that are both away from home, it may be an object that moves.
    """
    sample, sketch = clip.samples[number], Sketch.of(clip.frame(number))
    direction = 1 if 2 * number < len(clip) - 1 else -1
    neighbour, distant = (number + direction * gap for gap in (1, max(1, len(clip) // 8)))
    nearest = min(home, key=lambda n: abs(n - number), default=distant)
    for other in dict.fromkeys([nearest, neighbour]):
        start = Sketch.of(clip.frame(other))
        fit = track(start, sketch)
        if fit is None and likeness(clip.samples[other], sample) < ALIKE:
            fit = track(start, sketch, guess_shift(start, sketch))
            if other == neighbour and doubtful:
                fit = fit or match(start, sketch)
        if fit:
            is_the_camera = doubtful or other in home or fit.convincing
            motion = resized(fit.motion, sketch.size, sketch.frame_size)
            return is_the_camera and _is_noticeable(motion, sketch.frame_size)
    return len(clip) <= PHOTOS and _is_changeful(clip)


def _is_noticeable(motion: Array, size: Size) -> bool:
    return displacement(motion, size) > NOTICEABLE
