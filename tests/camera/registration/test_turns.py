"""A camera that turns, in frames so small that no two of them show it."""

import cv2
import numpy as np
import pytest
from filming import aim, corner_error, film, turned
from scenes import backdrop, noisy

from bgmodel.background.pipeline import run
from bgmodel.camera.geometry.distortion import to_unit
from bgmodel.camera.geometry.rotations import curvatures, departures
from bgmodel.camera.registration.trajectory import track_clip
from bgmodel.core.settings import Model, Reading, Span
from bgmodel.io.sampling import FrameStore, read_clip
from bgmodel.io.sources import open_source

SCENE, CENTRE = backdrop(160, 440), (220, 80)
SIZE = (96, 72)


def worst_error(poses, size=SIZE, **reading):
    """Of any frame's corner, in pixels, as the middle frame sees it."""
    source = open_source(noisy([film(SCENE, pose, size) for pose in poses]))
    with run(source, Reading(panorama=True, **reading)) as scene_by:
        scene = scene_by(Model("median"))
    found = [scene.mosaic.camera.locate(frame).matrix for frame in source.frames(Span())]
    middle = len(poses) // 2
    return max(
        corner_error(found[middle] @ np.linalg.inv(a), poses[middle] @ np.linalg.inv(b), size)
        for a, b in zip(found, poses, strict=True)
    )


@pytest.mark.parametrize("max_frames", [None, 30])
@pytest.mark.parametrize("zoom", [1, 1.8])
@pytest.mark.slow
def test_a_panorama_of_small_frames_is_not_bent(zoom, max_frames):
    prediction = np.linspace((-25, 1), (25, zoom), 60)
    poses = [turned(pan, SIZE, CENTRE, 200, zoom) for pan, zoom in prediction]
    assert worst_error(poses, max_frames=max_frames) < 1.5


@pytest.mark.parametrize("count", [60, 100])
@pytest.mark.slow
def test_a_rolling_shutter_does_not_bend_a_panorama(count):
    size, focal = (128, 96), 200
    pans = 25 * np.sin(np.linspace(0, 2 * np.pi, count))
    lags = 0.3 * focal * np.radians(np.gradient(pans))  # pixels, of the last row behind the first
    shears = [np.array([[1, -lag / size[1], lag / 2], [0, 1, 0], [0, 0, 1]]) for lag in lags]
    poses = [s @ turned(pan, size, CENTRE, focal) for s, pan in zip(shears, pans, strict=True)]
    assert worst_error(poses, size) < 1.5


def test_a_camera_that_shifts_is_not_taken_to_turn():
    assert worst_error([aim(x, 80, SIZE) for x in np.linspace(60, 380, 60)]) < 0.5


def test_a_full_turn_meets_its_beginning():
    wall, focal = backdrop(200, 880), 140
    across, down = np.meshgrid(np.arange(128.0) - 63.5, np.arange(96.0) - 47.5)
    rows = (100 + focal * down / np.hypot(across, focal)).astype(np.float32)

    def frame(degrees):
        columns = (np.arctan2(across, focal) / (2 * np.pi) + degrees / 360) % 1 * 880
        return cv2.remap(
            wall, columns.astype(np.float32), rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP
        )

    source = open_source(noisy([frame(degrees) for degrees in range(0, 364, 4)]))
    with FrameStore() as store:
        clip = read_clip(source, Reading(max_frames=100), store)
        found = track_clip(clip, may_thin=False).poses
    poses = np.array([found[number].matrix for number in range(91)])
    steps = poses[1:] @ np.linalg.inv(poses[:-1])
    true = turned(4, (128, 96), (63.5, 47.5), focal)
    assert max(corner_error(step, true, (128, 96)) for step in steps) < 0.5
    assert corner_error(poses[-1] @ np.linalg.inv(poses[0]), np.eye(3), (128, 96)) < 0.5


@pytest.mark.parametrize("pan", [0, 20, 70])
def test_a_turn_is_no_zoom(pan):
    first, second = (
        turned(*each) for each in [(0, SIZE, CENTRE, 90), (pan, SIZE, CENTRE, 90, 1.5)]
    )
    motion = to_unit(SIZE) @ second @ np.linalg.inv(to_unit(SIZE) @ first)
    curvature = (np.hypot(*SIZE) / 2 / 90) ** 2
    assert curvatures(motion, curvature) == pytest.approx(curvature / 1.5**2)
    assert departures(motion, curvature) == pytest.approx(0, abs=1e-12)
