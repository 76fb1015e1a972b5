"""From a clip whose camera may move to one on a single canvas."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Array
from ..core.monitor import Monitor
from ..core.settings import Reading
from ..core.text import counted
from ..geometry.bars import within_bars
from ..geometry.homographies import Box, between, displacement, is_identity
from ..geometry.view import View
from ..registration.driving import drives
from ..registration.misfits import cuts, warn_about_misfits
from ..registration.pairs.landmarks import Landmarks, luma
from ..registration.precheck import HOME_FRAMES, NOTICEABLE, Verdict, probe
from ..registration.trajectory import Trajectory, track_clip
from ..sampling import Clip
from ..shots.correlation import is_photos, may_be_photos
from ..sources import FrameSource
from .camera import Camera, Poses
from .canvas import Canvas
from .steadying import steady


@dataclass(frozen=True)
class Alignment:
    """A clip whose frames lie on one canvas, and what was found out about its camera."""

    clip: Clip
    camera: Camera | None = None  # None if alignment is turned off
    moved: bool = False
    more_to_see: bool = False  # than the canvas holds
    seen: Array | None = None  # (H, W) bool: the pixels that show the scene; None for all
    views: Mapping[int, View] = field(default_factory=dict)  # by index in the input, if `moved`
    usual: View | None = None  # the camera's usual view, on a `whole` canvas that holds more

    @property
    def result_size(self) -> tuple[int, int]:
        """Of the upright picture that `estimate` gives, in whose pixels the user counts."""
        return self._usual.frame_size if self._usual else self.clip.layout.size

    def onto_canvas(self, mask: Array) -> Array:
        """An upright bool mask on that picture, as it lies on the upright canvas."""
        view = self._usual
        return view.steady(mask.view(np.uint8)) & view.covered() > 0 if view else mask

    def into_result(self, mask: Array) -> Array:
        """The reverse."""
        view = self._usual
        return view.show(mask.view(np.uint8)) & view.known() > 0 if view else mask

    @property
    def _usual(self) -> View | None:
        return self.usual and self.usual.upright(self.clip.layout.orientation)


def align(
    clip: Clip, source: FrameSource, reading: Reading, monitor: Monitor, *, whole: bool = False
) -> Alignment:
    """Register the frames, and lay them on the usual view or on the panorama.

    With `whole`, the canvas of a moving camera holds as much as a panorama's limits allow.
    """
    if reading.align is False:
        return Alignment(clip)
    landmarks = Landmarks.of([clip.frame(number) for number in clip.spread(HOME_FRAMES)])
    if not is_photos(clip) and landmarks.find(clip.frame(len(clip) // 2)) is None and drives(clip):
        monitor.warn(
            "the camera travels forward or back, so no one picture fits the frames and this one is "
            "smeared; choose a part where it stands or only turns, with start and end"
        )
    if len(clip) == 1 or not (found := _survey_if_moving(clip, landmarks, reading, monitor)):
        return _as_it_is(clip, landmarks)
    if len(found.places) < 2:
        if reading.align:
            frames = counted(len(clip), "frame")
            monitor.warn(f"{frames} could not be aligned, and stayed as they are")
        return _as_it_is(clip, landmarks)
    poses = _poses(clip, found, reading)
    wanted = reading.align or is_photos(clip) or (reading.panorama and found.elsewhere)
    if not (wanted or cuts(clip, found) or _moves(poses, clip)):
        return _as_it_is(clip, landmarks)
    left_out = [number for number in found.lost if number not in poses]
    warn_about_misfits(clip, found, left_out, source, monitor)
    by_index = {clip.samples[n].index: poses.get(n) for n in (*poses, *left_out)}
    placed = replace(clip, samples=[clip.samples[number] for number in poses])
    return _laid_out(placed, by_index, found, reading, monitor, whole)


def _survey_if_moving(
    clip: Clip, landmarks: Landmarks, reading: Reading, monitor: Monitor
) -> Trajectory | None:
    """Who asks for a panorama gets the benefit of the doubt. So do photos, if most then fit."""
    verdict = Verdict.MOVING if reading.align else probe(clip, landmarks)
    if verdict is Verdict.FIXED:
        return None
    is_wanted = verdict is Verdict.MOVING or reading.panorama
    if is_wanted or may_be_photos(clip):
        found = track_clip(clip, monitor, may_thin=reading.max_frames is None)
        if is_wanted or len(found.places) > len(found.lost):
            return found
        if len(found.places) > len(found.lost) / 2:
            verdict = Verdict.SUSPECT
    if verdict is Verdict.SUSPECT:
        monitor.warn(
            "no part of the view stays at rest, but too little moves as one to be sure that the "
            "camera does; if the result is smeared, use align"
        )
    return None


def _as_it_is(clip: Clip, landmarks: Landmarks) -> Alignment:
    return Alignment(clip, Camera.facing(clip.frame(len(clip) // 2), landmarks))


def _moves(poses: dict[int, Array], clip: Clip) -> bool:
    size = (clip.layout.width, clip.layout.height)
    return any(displacement(pose, size) > NOTICEABLE for pose in poses.values())


def _poses(clip: Clip, found: Trajectory, reading: Reading) -> dict[int, Array]:
    """The poses of the frames to use, in order.

    A video's frame that is lost among others in one position is only hidden, or dark. But lost
    frames that fit each other show another view, if the camera moves or a panorama is asked for.
    """
    poses = {number: place.full_pose for number, place in found.places.items()}
    looks_away = found.elsewhere and (reading.panorama or _moves(poses, clip))
    if not (is_photos(clip) or reading.align or looks_away or cuts(clip, found)):
        known = np.array(sorted(poses))
        for number in found.lost:
            after = np.searchsorted(known, number)
            around = [poses[n] for n in known[max(0, after - 2) : after + 2]]
            if all(is_identity(between(around[0], pose)) for pose in around):
                poses[number] = around[0]
    return dict(sorted(poses.items()))


def _laid_out(
    clip: Clip, by_index: Poses, found: Trajectory, reading: Reading, monitor: Monitor, whole: bool
) -> Alignment:
    poses = np.array([by_index[sample.index] for sample in clip.samples])
    size = (clip.layout.width, clip.layout.height)
    canvas = usual = Canvas.usual(poses, size, _within_bars(clip), found.distortion)
    shifts = [displacement(usual.view(pose).matrix, size) for pose in poses]
    moved, pans = max(shifts) > (0 if reading.align else NOTICEABLE), usual.is_left_by(poses)
    if moved and reading.panorama:
        canvas = usual.panorama(poses)
    elif moved and whole and (pans or np.median(shifts) > NOTICEABLE):
        canvas = usual.widest(poses)

    camera = Camera(canvas, found.keyframe_map.keyframes, found.home, by_index)
    if not moved:
        return Alignment(clip, camera)
    views = {
        sample.index: canvas.view(pose) for sample, pose in zip(clip.samples, poses, strict=True)
    }
    clip, seen = steady(clip, [*views.values()], monitor, pans=pans, flat=reading.panorama)
    if canvas is usual:
        seen = usual.view(usual.pose).covered() > 0
    return Alignment(
        clip,
        camera,
        moved=True,
        more_to_see=pans and canvas is usual,
        seen=None if whole else seen,
        views=views,
        usual=canvas.view(usual.pose) if whole and canvas is not usual else None,
    )


def _within_bars(clip: Clip) -> Box:
    """Bars are black in every frame."""
    boxes = np.array([within_bars(luma(clip.frame(n))) for n in clip.spread(HOME_FRAMES)])
    return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())
