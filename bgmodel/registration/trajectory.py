"""Where each frame of a clip looks."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from ..core.arrays import Array
from ..core.monitor import Monitor
from ..core.threads import parallel_map
from ..frames import difference
from ..geometry.homographies import at_size, is_identity
from ..sampling import Clip
from ..shots.correlation import changes_of_view, is_photos, may_be_photos
from ..shots.edits import shots
from .adjustment.lens import lens_distortion
from .adjustment.pose_graph import adjust
from .keyframes.clearing import clear
from .keyframes.keyframe_map import TRAIL, KeyframeMap, Located, Pose
from .pairs.landmarks import Landmarks
from .pairs.working_image import WorkingImage, median_image, median_picture, reduction
from .precheck import AT_HOME, HOME_FRAMES, SPREAD_PROBES, spread

MEDIAN_FRAMES, MEDIAN_BYTES = 41, 10**8  # at most, whose median is the usual position of a tremble
TRACKED_FRAMES = 160  # by default: the sharpest of as many stretches
FRAMES_PER_KEYFRAME = (
    16  # if that leaves fewer, the camera pans fast, and all frames are registered
)
LOST = 0.25  # share of the frames beyond which a short video is tried as separate photos
FEWEST_OF_A_SCENE = 3  # frames that must fit together to count as another scene


@dataclass
class Trajectory:
    """The frames that fit one picture, by their numbers in the clip, and those that do not."""

    keyframe_map: KeyframeMap
    shots: list[range]  # as the thumbnails suggest them; several may show one scene
    distortion: float  # of the lens, which is taken out of the map and the places
    places: dict[int, Pose] = field(default_factory=dict)
    lost: list[int] = field(default_factory=list)
    elsewhere: list[int] = field(default_factory=list)  # those of the lost that fit each other
    home: Landmarks | None = None  # of the map's origin

    def reaches(self, shot: range) -> bool:
        return any(number in self.places for number in shot)


@dataclass(frozen=True)
class _Footage:
    """A clip, and what it is taken to be."""

    clip: Clip
    shots: list[range]
    photos: bool
    distortion: float = 0

    def is_in_a_shot(self, number: int) -> bool:
        return any(number in shot for shot in self.shots)

    def image(self, number: int) -> WorkingImage:
        factor = reduction((self.clip.layout.width, self.clip.layout.height), fine=self.photos)
        return WorkingImage.of(self.clip.frame(number), factor).undistorted(self.distortion)


def track_clip(clip: Clip, monitor: Monitor, *, may_thin: bool) -> Trajectory:
    """Register the frames. If `may_thin`, a shaking camera's blurrier ones are passed over."""
    attempt = partial(_placed, monitor=monitor, may_thin=may_thin)
    result = attempt(footage := _Footage(clip, shots(clip), is_photos(clip)))
    if not footage.photos and len(result.lost) > LOST * len(clip) and may_be_photos(clip):
        again = attempt(photos := replace(footage, photos=True))
        if len(again.lost) <= len(result.lost) / 2:
            result, footage = again, photos
    result = _larger_scene(footage, result, monitor)
    if distortion := lens_distortion(place.fit for place in result.places.values() if place.fit):
        footage = replace(footage, distortion=distortion)
        result = _larger_scene(footage, attempt(footage), monitor)
    adjust(result.keyframe_map, result.places, footage.image)
    if not footage.photos:
        _recover(footage, result, monitor)
    return result


def _placed(footage: _Footage, monitor: Monitor, may_thin: bool) -> Trajectory:
    result = _start(footage)
    open_ = [number for number in range(len(footage.clip)) if number not in result.places]
    wanted = _stillest(footage.clip, open_) if may_thin else open_
    _walk(footage, result, wanted, monitor)
    lost = len({*wanted} - result.places.keys())
    if (
        len(wanted) < len(open_)
        and len(result.keyframe_map.keyframes) + lost > len(wanted) / FRAMES_PER_KEYFRAME
    ):
        _walk(footage, result, wanted := open_, monitor)
    result.lost = [number for number in wanted if number not in result.places]
    return result


def _start(footage: _Footage) -> Trajectory:
    """From the longest shot's median view, with all frames that its landmarks find.

    If the camera is seldom there, from a typical frame of that shot.
    """
    clip, numbers = footage.clip, [*max(footage.shots, key=len)]
    if footage.photos:
        return _from_typical(footage, numbers)
    count = min(max(HOME_FRAMES, MEDIAN_BYTES // clip.layout.nbytes), MEDIAN_FRAMES)
    landmarks = Landmarks.of([clip.frame(number) for number in spread(numbers, count)])
    found = ((n, landmarks.find(clip.frame(n))) for shot in footage.shots for n in shot)
    at_home = {number: motion for number, motion in found if motion is not None}
    if len(at_home) < AT_HOME * len(numbers) or _is_patchwork(clip, at_home):
        return _from_typical(footage, numbers)
    origin = median_image([clip.frame(number) for number in spread([*at_home], HOME_FRAMES)])
    keyframe_map = KeyframeMap(origin.undistorted(footage.distortion), clean=True)
    places = {
        number: Pose(keyframe_map.origin.keyframe, at_size(motion, origin.frame_size, origin.size))
        for number, motion in at_home.items()
    }
    return Trajectory(keyframe_map, footage.shots, footage.distortion, places, home=landmarks)


def _is_patchwork(clip: Clip, at_home: dict[int, Array]) -> bool:
    """The median of a camera's few stops has pieces of each, and its landmarks find them all."""
    unmoved = [number for number, motion in at_home.items() if is_identity(motion)]
    return any(changes_of_view(clip, spread(unmoved, SPREAD_PROBES)))


def _from_typical(footage: _Footage, numbers: list[int]) -> Trajectory:
    """Begin at the frame nearest to the median thumbnail: central, and not crowded."""
    samples = footage.clip.samples
    middle = median_picture([samples[n].cells for n in spread(numbers, HOME_FRAMES)])
    typical = min(spread(numbers, 50), key=lambda n: difference(samples[n].cells, middle).mean())
    keyframe_map = KeyframeMap(footage.image(typical), photos=footage.photos)
    return Trajectory(
        keyframe_map, footage.shots, footage.distortion, {typical: keyframe_map.origin}
    )


def _stillest(clip: Clip, numbers: list[int]) -> list[int]:
    """The frame of each stretch in which least moves, which is also the least blurred."""

    def unrest(number: int) -> float:
        motion = clip.samples[number].motion
        return np.inf if motion is None else float(motion.sum())

    if len(numbers) <= 1.5 * TRACKED_FRAMES:
        return numbers
    return [min(part.tolist(), key=unrest) for part in np.array_split(numbers, TRACKED_FRAMES)]


def _walk(footage: _Footage, result: Trajectory, numbers: list[int], monitor: Monitor) -> None:
    """Place these frames. A dissolve shows two scenes, and must not lead from one to the other."""
    _sweep(footage, result, [n for n in numbers if footage.is_in_a_shot(n)], monitor)
    for pair in pairwise(footage.shots):
        between = [number for number in numbers if pair[0].stop <= number < pair[1].start]
        if between and all(map(result.reaches, pair)):
            _sweep(footage, result, between, monitor)


def _sweep(footage: _Footage, result: Trajectory, numbers: list[int], monitor: Monitor) -> None:
    """Place these frames, going outwards from those that have a place.

    Each sweep gives the frames that the one before lost another chance, from their other side.
    A video's camera is taken to leap only where nothing else leads to its ends.
    """
    order, photos = sorted({*numbers, *result.places}), footage.photos
    tried: set[int] = set()

    def go_on(before: list[int], run: list[int], *, may_leap: bool) -> None:
        result.keyframe_map.resume_after(
            [Located(result.places[n], partial(footage.image, n)) for n in before[-TRAIL:]]
        )
        for number, image in zip(run, parallel_map(footage.image, run), strict=True):
            if place := result.keyframe_map.place(image, may_leap=may_leap):
                result.places[number] = place
            elif number in tried and result.keyframe_map.lost >= TRAIL and not photos:
                break
            tried.add(number)
            monitor.progress("Registering", len(result.places), len(order))

    for sweep in (order, order[::-1], order):
        for before, run in _gaps(sweep, result.places):
            go_on(before, run, may_leap=photos)
    for sweep in () if photos else (order, order[::-1]):
        if sweep[-1] not in result.places:
            go_on(*_gaps(sweep, result.places)[-1], may_leap=True)


def _gaps(sweep: list[int], places: dict[int, Pose]) -> list[tuple[list[int], list[int]]]:
    """Each run of placed frames, with the run of others that follows it."""
    runs = [list(run) for _, run in groupby(sweep, places.__contains__)]
    return [(before, run) for before, run in pairwise(runs) if before[0] in places]


def _larger_scene(footage: _Footage, first: Trajectory, monitor: Monitor) -> Trajectory:
    """The lost frames may fit each other, after a cut. The scene with more frames is kept."""
    if len(first.lost) < min(FEWEST_OF_A_SCENE, len(first.places) + 1):
        return first
    second = _from_typical(footage, [*filter(footage.is_in_a_shot, first.lost)] or first.lost)
    _walk(footage, second, first.lost, monitor)
    if len(second.places) > len(first.places):
        second.lost = sorted({*first.lost, *first.places} - second.places.keys())
        first, second = second, first
    if len(second.places) >= FEWEST_OF_A_SCENE:
        first.elsewhere = sorted(second.places)
    return first


def _recover(footage: _Footage, result: Trajectory, monitor: Monitor) -> None:
    """Try the lost frames of the scene's shots again, on keyframes without passers-by."""
    shots = [*filter(result.reaches, footage.shots)]
    if not (lost := [n for n in result.lost if any(n in shot for shot in shots)]):
        return
    clear(result.keyframe_map.keyframes, result.places, lost, footage.image)
    _sweep(footage, result, lost, monitor)
    if any(number in result.places for number in lost):
        result.lost = [number for number in result.lost if number not in result.places]
        result.elsewhere = [number for number in result.elsewhere if number not in result.places]
        adjust(result.keyframe_map, result.places, footage.image)
