"""Where each frame of a clip looks."""

from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from ..arrays import Array
from ..frames import difference
from ..monitor import Monitor
from ..sampling import Clip
from ..threads import parallel_map
from .adjustment import adjust
from .calibration import lens_bend
from .geometry import is_identity, resized
from .keyframes import TRAIL, Atlas, Place, Placed
from .landmarks import Landmarks
from .likeness import changes_of_view, is_photos
from .probing import AT_HOME, HOME_FRAMES, SPREAD_PROBES, spread
from .sketches import Sketch, median_picture, median_sketch, reduction

MEDIAN_FRAMES, MEDIAN_BYTES = 41, 10**8  # at most, whose median is the usual position of a tremble
TRACKED_FRAMES = 160  # by default: the sharpest of as many stretches
FRAMES_PER_KEY = 16  # if that leaves fewer, the camera pans fast, and all frames are registered
FEWEST_OF_A_SCENE = 3  # frames that must fit together to count as another scene


@dataclass
class Survey:
    """The frames that fit one picture, by their numbers in the clip, and those that do not."""

    atlas: Atlas
    bend: float  # of the lens, which is taken out of the atlas and the places
    places: dict[int, Place] = field(default_factory=dict)
    lost: list[int] = field(default_factory=list)
    elsewhere: list[int] = field(default_factory=list)  # those of the lost that fit each other
    home: Landmarks | None = None  # of the atlas's origin


def survey(clip: Clip, monitor: Monitor, *, may_thin: bool) -> Survey:
    """Register the frames. If `may_thin`, a shaking camera's blurrier ones are passed over."""
    result = _placed(clip, 0, monitor, may_thin)
    if bend := lens_bend(place.fit for place in result.places.values() if place.fit):
        result = _placed(clip, bend, monitor, may_thin)
    result = _larger_scene(clip, result, monitor)
    adjust(result.atlas.keys, result.atlas.origin.key)
    return result


def _placed(clip: Clip, bend: float, monitor: Monitor, may_thin: bool) -> Survey:
    result = _start(clip, bend)
    open_ = [number for number in range(len(clip)) if number not in result.places]
    wanted = _stillest(clip, open_) if may_thin else open_
    _walk(clip, result, wanted, monitor)
    lost = len({*wanted} - result.places.keys())
    if len(wanted) < len(open_) and len(result.atlas.keys) + lost > len(wanted) / FRAMES_PER_KEY:
        _walk(clip, result, wanted := open_, monitor)
    result.lost = [number for number in wanted if number not in result.places]
    return result


def _start(clip: Clip, bend: float) -> Survey:
    """From the median view, with all frames that its landmarks find, or else a typical frame."""
    if is_photos(clip):
        return _from_typical(clip, list(range(len(clip))), bend)
    count = min(max(HOME_FRAMES, MEDIAN_BYTES // clip.layout.nbytes), MEDIAN_FRAMES)
    landmarks = Landmarks.of([clip.frame(number) for number in clip.spread(count)])
    found = [landmarks.find(clip.frame(number)) for number in range(len(clip))]
    at_home = [number for number, motion in enumerate(found) if motion is not None]
    if len(at_home) < AT_HOME * len(clip) or _is_patchwork(clip, found):
        return _from_typical(clip, list(range(len(clip))), bend)
    origin = median_sketch([clip.frame(number) for number in spread(at_home, HOME_FRAMES)])
    atlas = Atlas(origin.straightened(bend), clean=True)
    places = {
        number: Place(atlas.origin.key, resized(motion, origin.frame_size, origin.size))
        for number, motion in enumerate(found)
        if motion is not None
    }
    return Survey(atlas, bend, places, home=landmarks)


def _is_patchwork(clip: Clip, found: list[Array | None]) -> bool:
    """The median of a camera's few stops has pieces of each, and its landmarks find them all."""
    unmoved = [n for n, motion in enumerate(found) if motion is not None and is_identity(motion)]
    return any(changes_of_view(clip, spread(unmoved, SPREAD_PROBES)))


def _from_typical(clip: Clip, numbers: list[int], bend: float) -> Survey:
    """Begin at the frame nearest to the median thumbnail: central, and not crowded."""
    middle = median_picture([clip.samples[n].cells for n in spread(numbers, HOME_FRAMES)])
    typical = min(
        spread(numbers, 50), key=lambda n: difference(clip.samples[n].cells, middle).mean()
    )
    atlas = Atlas(_sketch(clip, bend, typical), photos=is_photos(clip))
    return Survey(atlas, bend, {typical: atlas.origin})


def _stillest(clip: Clip, numbers: list[int]) -> list[int]:
    """The frame of each stretch in which least moves, which is also the least blurred."""

    def unrest(number: int) -> float:
        motion = clip.samples[number].motion
        return np.inf if motion is None else float(motion.sum())

    if len(numbers) <= 1.5 * TRACKED_FRAMES:
        return numbers
    return [min(part.tolist(), key=unrest) for part in np.array_split(numbers, TRACKED_FRAMES)]


def _walk(clip: Clip, result: Survey, numbers: list[int], monitor: Monitor) -> None:
    """Place these frames, going outwards from those that have a place.

    Each sweep gives the frames that the one before lost another chance, from their other side.
    A video's camera is taken to leap only where nothing else leads to its ends.
    """
    order, photos = sorted({*numbers, *result.places}), is_photos(clip)
    sketch_of = partial(_sketch, clip, result.bend)
    tried: set[int] = set()

    def go_on(before: list[int], run: list[int], *, may_leap: bool) -> None:
        result.atlas.resume_after(
            [Placed(result.places[n], partial(sketch_of, n)) for n in before[-TRAIL:]]
        )
        for number, sketch in zip(run, parallel_map(sketch_of, run), strict=True):
            if place := result.atlas.place(sketch, may_leap=may_leap):
                result.places[number] = place
            elif number in tried and result.atlas.lost >= TRAIL and not photos:
                break
            tried.add(number)
            monitor.progress("Registering", len(result.places), len(order))

    for sweep in (order, order[::-1], order):
        for before, run in _gaps(sweep, result.places):
            go_on(before, run, may_leap=photos)
    for sweep in () if photos else (order, order[::-1]):
        if sweep[-1] not in result.places:
            go_on(*_gaps(sweep, result.places)[-1], may_leap=True)


def _gaps(sweep: list[int], places: dict[int, Place]) -> list[tuple[list[int], list[int]]]:
    """Each run of placed frames, with the run of others that follows it."""
    runs = [list(run) for _, run in groupby(sweep, places.__contains__)]
    return [(before, run) for before, run in pairwise(runs) if before[0] in places]


def _sketch(clip: Clip, bend: float, number: int) -> Sketch:
    size = (clip.layout.width, clip.layout.height)
    return Sketch.of(clip.frame(number), reduction(size, fine=is_photos(clip))).straightened(bend)


def _larger_scene(clip: Clip, first: Survey, monitor: Monitor) -> Survey:
    """The lost frames may fit each other, after a cut. The scene with more frames is kept."""
    if len(first.lost) < min(FEWEST_OF_A_SCENE, len(first.places) + 1):
        return first
    second = _from_typical(clip, first.lost, first.bend)
    _walk(clip, second, first.lost, monitor)
    if len(second.places) > len(first.places):
        second.lost = sorted({*first.lost, *first.places} - second.places.keys())
        first, second = second, first
    if len(second.places) >= FEWEST_OF_A_SCENE:
        first.elsewhere = sorted(second.places)
    return first
