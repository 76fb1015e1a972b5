"""From a clip whose camera may move to one on a single canvas."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from ..arrays import Array
from ..monitor import Monitor
from ..sampling import Clip
from ..settings import Reading
from ..sources import FrameSource
from ..text import counted, listed
from .canvas import MORE_TO_SEE, Canvas
from .geometry import between, is_identity
from .locating import Camera
from .probing import PHOTOS, is_abrupt, seems_fixed, shortest_scene
from .steadying import steady
from .survey import Survey, home_landmarks, survey


@dataclass(frozen=True)
class Alignment:
    """A clip whose frames lie on one canvas, and what was found out about its camera."""

    clip: Clip
    camera: Camera | None = None  # None if alignment is turned off
    moved: bool = False
    more_to_see: bool = False  # than the canvas holds
    seen: Array | None = None  # (H, W) bool: the pixels that some frame covers; None for all


def align(
    clip: Clip, source: FrameSource, reading: Reading, monitor: Monitor, *, whole: bool = False
) -> Alignment:
    """Register the frames, and lay them on the usual view or on the panorama.

    With `whole`, the canvas of a moving camera holds as much as a panorama's limits allow.
    """
    if reading.align is False:
        return Alignment(clip)
    landmarks = home_landmarks(clip)
    if len(clip) == 1 or (not reading.align and seems_fixed(clip, landmarks)):
        return Alignment(clip, Camera.facing(clip.frame(len(clip) // 2), landmarks))

    found = survey(clip, landmarks, monitor, may_thin=reading.max_frames is None)
    poses = _poses(clip, found, forced=bool(reading.align))
    if len(poses) < 2:
        if reading.align:
            monitor.warn(
                f"{counted(len(clip), 'frame')} could not be aligned, and stayed as they are"
            )
        return Alignment(clip, Camera.facing(clip.frame(len(clip) // 2), landmarks))
    _warn_about_lost(clip, found, poses, source, monitor)

    stack = np.stack(list(poses.values()))
    size = (clip.layout.width, clip.layout.height)
    canvas = usual = Canvas.usual(stack, size)
    moved = [usual.view(pose).moved for pose in stack]
    pans = bool(usual.shares(stack).min() < MORE_TO_SEE)
    if reading.panorama and any(moved):
        canvas = usual.panorama(stack)
    elif whole and (pans or 2 * sum(moved) > len(moved)):
        canvas = usual.widest(stack)
    by_index = {clip.samples[number].index: pose for number, pose in poses.items()}
    camera = Camera(canvas, found.atlas.keys, found.home, by_index)
    placed = replace(clip, samples=[clip.samples[number] for number in poses])
    if not any(moved):
        return Alignment(placed, camera)
    result = steady(placed, [canvas.view(pose) for pose in stack], monitor, pans=pans)
    return Alignment(result.clip, camera, True, pans and canvas is usual, result.seen)


def _poses(clip: Clip, found: Survey, *, forced: bool) -> dict[int, Array]:
    """The poses of the frames to use, in order.

    A video's frame that is lost between two in the same position is only hidden, or dark.
    """
    poses = {number: found.pose(number) for number in found.places}
    if len(clip) > PHOTOS and not forced:
        known, other_scene = np.array(sorted(poses)), _other_scene(clip, found)
        for number in set(found.lost) - set(other_scene):
            after = np.searchsorted(known, number)
            around = [poses[n] for n in known[max(0, after - 2) : after + 2]]
            if all(is_identity(between(around[0], pose)) for pose in around):
                poses[number] = around[0]
    return dict(sorted(poses.items()))


def _other_scene(clip: Clip, found: Survey) -> list[int]:
    return found.lost if _cuts(clip, found) else []


def _cuts(clip: Clip, found: Survey) -> list[int]:
    """The first frame after each change between the scene and another."""
    side = dict.fromkeys(found.places, True) | dict.fromkeys(found.elsewhere, False)
    runs = [list(run) for _, run in groupby(sorted(side), side.get)]
    scenes = [run for run in runs if len(run) >= shortest_scene(clip)]
    gaps = [range(a[-1] + 1, b[0] + 1) for a, b in pairwise(scenes) if side[a[0]] != side[b[0]]]
    cuts = (next((n for n in gap if is_abrupt(clip, n)), None) for gap in gaps)
    return [number for number in cuts if number is not None]


def _warn_about_lost(
    clip: Clip, found: Survey, poses: dict[int, Array], source: FrameSource, monitor: Monitor
) -> None:
    lost = [number for number in found.lost if number not in poses]
    if cuts := _cuts(clip, found):
        where = listed([source.label(clip.samples[number].index) for number in cuts])
        monitor.warn(
            f"there is a cut to another scene at {where}, so {counted(len(lost), 'frame')} "
            "were left out; choose a scene with start and end"
        )
    elif lost:
        names = listed([source.label(clip.samples[number].index) for number in lost])
        monitor.warn(f"left out {counted(len(lost), 'frame')} that could not be aligned: {names}")
