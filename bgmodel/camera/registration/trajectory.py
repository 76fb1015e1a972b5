"""Track a camera through a whole clip. `track_clip` lists the steps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from bgmodel.camera.geometry import at_size
from bgmodel.camera.geometry.homographies import is_identity
from bgmodel.camera.shots import shots_of
from bgmodel.camera.shots.correlation import changes_of_view
from bgmodel.core import monitor
from bgmodel.core.arrays import Homography
from bgmodel.core.frames import difference
from bgmodel.core.medians import median_picture
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip, spread

from .adjustment.lens import lens_distortion
from .adjustment.pose_graph import adjust
from .keyframes.clearing import clear
from .keyframes.keyframe_map import REMEMBERED_FRAMES, KeyframeMap
from .keyframes.pose import Located, Pose
from .pairs.landmarks import Landmarks
from .pairs.working_image import WorkingImage, median_image, reduction
from .precheck import MEDIAN_VIEW_FRAMES, MEDIAN_VIEW_SHARE, SPREAD_PROBES

# tuned; at most, whose median is the usual position of a tremble
MEDIAN_FRAMES, MEDIAN_BYTES = 41, 10**8
TRACKED_FRAMES = 160  # tuned; by default: the sharpest of as many stretches
# tuned; if that leaves fewer, the camera pans fast, and all frames are tracked
FRAMES_PER_KEYFRAME = 16
LOST_SHARE = 0.25  # tuned; share of the frames beyond which a series is tracked again, as photos
FEWEST_OF_A_SCENE = 3  # tuned; frames that must fit together to count as another scene


@dataclass
class Trajectory:
    """A trajectory has the poses of the frames that fit one picture, and lists those that do not.

    Frames go by their numbers in the clip.
    """

    keyframe_map: KeyframeMap
    shots: list[range]  # as the thumbnails suggest them; several may show one scene
    distortion: float  # of the lens, which is taken out of the keyframes and the poses
    poses: dict[int, Pose] = field(default_factory=dict)
    lost: list[int] = field(default_factory=list)
    elsewhere: list[int] = field(default_factory=list)  # those of the lost that fit each other
    landmarks: Landmarks | None = None  # of the map's origin

    def reaches(self, shot: range) -> bool:
        """Return whether any frame of a shot has a pose."""
        return any(number in self.poses for number in shot)


def track_clip(clip: Clip, *, may_thin: bool) -> Trajectory:
    """Track the frames of the clip's main scene, measure the lens, and adjust all poses together.

    With `may_thin`, a shaking camera's blurrier frames are passed over.
    """
    tracking = _Tracking(clip, shots_of(clip), may_thin, photos=clip.kind == "photos")
    trajectory = tracking.main_scene()
    if clip.kind == "series" and len(trajectory.lost) > LOST_SHARE * len(clip):
        as_photos = replace(tracking, photos=True)
        if len((again := as_photos.main_scene()).lost) <= len(trajectory.lost) / 2:
            tracking, trajectory = as_photos, again
    trajectory = tracking.largest_scene(trajectory)
    if distortion := lens_distortion(pose.fit for pose in trajectory.poses.values() if pose.fit):
        tracking = replace(tracking, distortion=distortion)
        trajectory = tracking.largest_scene(tracking.main_scene())
    adjust(trajectory.keyframe_map, trajectory.poses, tracking.image)
    if not tracking.photos and tracking.recover(trajectory):
        adjust(trajectory.keyframe_map, trajectory.poses, tracking.image)
    return trajectory


@dataclass(frozen=True)
class _Tracking:
    """This makes the passes over a clip's frames, as seen through one lens."""

    clip: Clip
    shots: list[range]
    may_thin: bool
    photos: bool  # then no frame says where the next one looks
    distortion: float = 0

    def image(self, number: int) -> WorkingImage:
        """Return a frame's working image, without the lens's distortion."""
        factor = reduction(self.clip.layout.stored_size, fine=self.photos)
        return WorkingImage.of(self.clip.frame(number), factor).undistorted(self.distortion)

    def main_scene(self) -> Trajectory:
        """Return the camera trajectory of the longest shot."""
        shot = [*max(self.shots, key=len)]
        trajectory = self._start_at_median(shot) or self._start_at_typical(shot)
        rest = [number for number in range(len(self.clip)) if number not in trajectory.poses]
        wanted = _stillest(self.clip, rest) if self.may_thin else rest
        self._extend(trajectory, wanted)
        breaks = len(trajectory.keyframe_map.keyframes) + len({*wanted} - trajectory.poses.keys())
        if len(wanted) < len(rest) and breaks > len(wanted) / FRAMES_PER_KEYFRAME:
            self._extend(trajectory, wanted := rest)
        trajectory.lost = [number for number in wanted if number not in trajectory.poses]
        return trajectory

    def largest_scene(self, first: Trajectory) -> Trajectory:
        """Return the first trajectory, unless more of its lost frames fit each other."""
        if len(first.lost) < min(FEWEST_OF_A_SCENE, len(first.poses) + 1):
            return first
        second = self._start_at_typical([*filter(self._is_in_a_shot, first.lost)] or first.lost)
        self._extend(second, first.lost)
        if len(second.poses) > len(first.poses):
            second.lost = sorted({*first.lost, *first.poses} - second.poses.keys())
            first, second = second, first
        if len(second.poses) >= FEWEST_OF_A_SCENE:
            first.elsewhere = sorted(second.poses)
        return first

    def recover(self, trajectory: Trajectory) -> bool:
        """Try the lost frames again, and return whether any now fit.

        This time the keyframes have no passers-by.
        """
        shots, poses = [*filter(trajectory.reaches, self.shots)], trajectory.poses
        if not (lost := [n for n in trajectory.lost if any(n in shot for shot in shots)]):
            return False
        clear(trajectory.keyframe_map.keyframes, poses, lost, self.image)
        self._sweep(trajectory, lost)
        trajectory.lost = [number for number in trajectory.lost if number not in poses]
        trajectory.elsewhere = [number for number in trajectory.elsewhere if number not in poses]
        return any(number in poses for number in lost)

    def _is_in_a_shot(self, number: int) -> bool:
        return any(number in shot for shot in self.shots)

    def _start_at_median(self, shot: list[int]) -> Trajectory | None:
        """Start a trajectory with all frames that match the median view.

        The result is None if too few do.
        """
        if self.photos:
            return None
        clip = self.clip
        count = min(max(MEDIAN_VIEW_FRAMES, MEDIAN_BYTES // clip.layout.nbytes), MEDIAN_FRAMES)
        landmarks = Landmarks.of([clip.frame(number) for number in spread(shot, count)])
        found = ((n, landmarks.find(clip.frame(n))) for each in self.shots for n in each)
        at_median = {number: motion for number, motion in found if motion is not None}
        if len(at_median) < MEDIAN_VIEW_SHARE * len(shot) or _is_patchwork(clip, at_median):
            return None
        origin = median_image(
            [clip.frame(number) for number in spread([*at_median], MEDIAN_VIEW_FRAMES)]
        )
        keyframe_map = KeyframeMap(origin.undistorted(self.distortion), clean=True)
        poses = {
            n: Pose(keyframe_map.origin.keyframe, at_size(motion, origin.frame_size, origin.size))
            for n, motion in at_median.items()
        }
        return Trajectory(keyframe_map, self.shots, self.distortion, poses, landmarks=landmarks)

    def _start_at_typical(self, numbers: list[int]) -> Trajectory:
        """Start a trajectory at the frame that is nearest to the median thumbnail.

        That frame is central and not crowded.
        """
        cells = [sample.cells for sample in self.clip.samples]
        median = median_picture([cells[number] for number in spread(numbers, MEDIAN_VIEW_FRAMES)])
        typical = min(spread(numbers, 50), key=lambda n: difference(cells[n], median).mean())
        keyframe_map = KeyframeMap(self.image(typical), photos=self.photos)
        return Trajectory(keyframe_map, self.shots, self.distortion, {typical: keyframe_map.origin})

    def _extend(self, trajectory: Trajectory, numbers: list[int]) -> None:
        """Locate these frames. A dissolve must not lead from one of its scenes to the other."""
        self._sweep(trajectory, [*filter(self._is_in_a_shot, numbers)])
        for pair in pairwise(self.shots):
            blend = [number for number in numbers if pair[0].stop <= number < pair[1].start]
            if blend and all(map(trajectory.reaches, pair)):
                self._sweep(trajectory, blend)

    def _sweep(self, trajectory: Trajectory, numbers: list[int]) -> None:
        """Locate these frames, going outwards from those that have a pose.

        Each sweep gives the frames that the one before lost another chance, from their other side.
        A video's camera is taken to leap only where nothing else leads to its ends.
        """
        keyframe_map, poses, photos = trajectory.keyframe_map, trajectory.poses, self.photos
        order = sorted({*numbers, *poses})
        tried: set[int] = set()

        def go_on(before: list[int], run: list[int], *, may_leap: bool) -> None:
            trail = [Located(poses[n], partial(self.image, n)) for n in before[-REMEMBERED_FRAMES:]]
            keyframe_map.resume_after(trail)
            for number, image in zip(run, parallel_map(self.image, run), strict=True):
                if pose := keyframe_map.locate(image, may_leap=may_leap):
                    poses[number] = pose
                elif number in tried and keyframe_map.lost >= REMEMBERED_FRAMES and not photos:
                    break
                tried.add(number)
                monitor.progress("Registering", len(poses), len(order))

        def sweeps() -> Iterator[list[int]]:
            """Yield the orders to try.

            Photos are swept until no more are found, as any may lead to another.
            """
            located = len(poses)
            yield from (order, order[::-1], order)
            while photos and located < (located := len(poses)):
                yield from (order[::-1], order)

        for sweep in sweeps():
            for before, run in _gaps(sweep, poses):
                go_on(before, run, may_leap=photos)
        for sweep in () if photos else (order, order[::-1]):
            if sweep[-1] not in poses:
                go_on(*_gaps(sweep, poses)[-1], may_leap=True)


def _is_patchwork(clip: Clip, at_median: dict[int, Homography]) -> bool:
    """Return whether the median view is made of pieces of several views.

    That happens if the camera stops in a few positions.
    """
    unmoved = [number for number, motion in at_median.items() if is_identity(motion)]
    return any(changes_of_view(clip, spread(unmoved, SPREAD_PROBES)))


def _stillest(clip: Clip, numbers: list[int]) -> list[int]:
    """Return the frame of each stretch in which least moves, which is also the least blurred."""

    def activity(number: int) -> float:
        motion = clip.samples[number].motion
        return np.inf if motion is None else float(motion.sum())

    if len(numbers) <= 1.5 * TRACKED_FRAMES:
        return numbers
    return [min(part.tolist(), key=activity) for part in np.array_split(numbers, TRACKED_FRAMES)]


def _gaps(sweep: list[int], poses: dict[int, Pose]) -> list[tuple[list[int], list[int]]]:
    """Return each run of located frames, with the run of others that follows it."""
    runs = [list(run) for _, run in groupby(sweep, poses.__contains__)]
    return [(before, run) for before, run in pairwise(runs) if before[0] in poses]
