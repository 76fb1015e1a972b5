import cv2
import numpy as np
import pytest
from filming import aim, corner_error, film
from scenes import backdrop, error, noisy, with_figure

from bgmodel.background.pipeline import run
from bgmodel.camera.geometry import View
from bgmodel.camera.registration import Tracker
from bgmodel.camera.registration.pairs.shake import ShakeLocator
from bgmodel.core.frames import Frame, Orientation
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sources import open_source

SCENE = backdrop(160, 400)
SIZE = (160, 120)
POSES = [aim(200 - 110 * np.cos(a), 80, SIZE, np.sin(3 * a)) for a in np.linspace(0, 6.28, 70)]


def frames_of(pictures):
    return [Frame.from_image(picture, n) for n, picture in enumerate(pictures)]


def test_the_scene_is_shown_as_any_frame_saw_it_sampled_or_not():
    pictures = [film(SCENE, pose, SIZE) for pose in POSES]
    reading = Reading(max_frames=30, widens=True)
    with run(open_source(pictures), reading) as scene_by:
        scene = scene_by(Model("median"))
    whole = scene.background.image
    for frame in frames_of(pictures)[::-3]:
        view = scene.mosaic.camera.locate(frame)
        assert view.known().mean() > 0.98
        assert error(view.warp_to_frame(whole), frame.picture())[4:-4, 4:-4].mean() < 3


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_a_shaken_frame_is_found_in_the_finished_scene(scale, depth):
    scene, size = backdrop(270 * scale, 350 * scale), (320 * scale, 240 * scale)
    shake, random = (
        ShakeLocator(Frame.from_image(scene.astype(depth), 0), size),
        np.random.default_rng(0),
    )
    for x, y, roll, tilt in random.uniform(-1, 1, (10, 4)):
        centre = scale * (175 + 14 * x), scale * (135 + 14 * y)
        pose = aim(*centre, size, roll / 2, tilt=3e-5 * tilt / scale)
        picture = with_figure(0.8 * film(scene, pose, size), 50, size=(90 * scale, 90 * scale))
        frame = Frame.from_image(cv2.blur(noisy([picture])[0], (3, 1)).astype(depth), 0)
        assert corner_error(shake.find(frame), pose, size) < 0.7 * scale


@pytest.mark.parametrize("case", ["another scene", "black", "zoomed"])
def test_a_frame_that_is_more_than_shaken_is_not_found(case):
    scene, size = backdrop(270, 350), (320, 240)
    picture = {
        "another scene": backdrop(240, 320, seed=1),
        "black": np.zeros((240, 320, 3), np.uint8),
        "zoomed": film(scene, aim(175, 135, size, zoom=1.2), size),
    }[case]
    assert ShakeLocator(Frame.from_image(scene, 0), size).find(Frame.from_image(picture, 0)) is None


def test_the_tracker_comes_back_without_drift():
    tracker = Tracker()
    frames = frames_of(noisy([film(SCENE, pose, SIZE) for pose in POSES]))
    for frame, pose in zip(frames, POSES, strict=True):
        found = tracker.follow(frame)
        assert corner_error(found, pose @ np.linalg.inv(POSES[0]), SIZE) < 2.5
    assert np.array_equal(found, np.eye(3))


def test_the_tracker_holds_still_behind_a_passer_by_and_is_lost_at_a_cut():
    tracker, view = Tracker(), SCENE[:120, :160]
    for frame in frames_of(noisy([with_figure(view, x, 10, (100, 50)) for x in range(0, 160, 20)])):
        assert np.array_equal(tracker.follow(frame), np.eye(3))
    assert tracker.follow(Frame.from_image(backdrop(120, 160, seed=1), 8)) is None
    assert np.array_equal(tracker.follow(Frame.from_image(view, 9)), np.eye(3))


def test_the_tracker_does_not_set_off_with_a_river_under_a_blank_sky():
    tracker, pictures = Tracker(), np.full((8, 120, 160, 3), 200, np.uint8)
    for number, picture in enumerate(pictures):
        picture[80:] = SCENE[:40, 4 * number : 4 * number + 160]
    for frame in frames_of(pictures):
        assert np.array_equal(tracker.follow(frame), np.eye(3))


@pytest.mark.parametrize("steps", list(np.ndindex(2, 2, 2)))
def test_a_view_can_be_turned_upright(steps):
    orientation = Orientation(*map(bool, steps))
    view = View(POSES[20], (400, 160), SIZE)
    shown = view.upright(orientation).warp_to_frame(orientation.upright(SCENE))
    assert error(shown, orientation.upright(view.warp_to_frame(SCENE))).max() <= 2
