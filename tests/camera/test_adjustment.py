import numpy as np
import pytest
from filming import aim, corner_error, film
from scenes import backdrop

from bgmodel.camera.adjustment import adjust
from bgmodel.camera.geometry import IDENTITY, between
from bgmodel.camera.keyframes import Atlas, Key, Place
from bgmodel.camera.registration import track
from bgmodel.camera.sketches import Sketch
from bgmodel.frames import Frame

SIZE = (160, 160)
SCENE = backdrop(200, 340)


def sketch_at(x):
    return Sketch.of(Frame.from_image(film(SCENE, aim(x, 100, SIZE), SIZE), 0))


def pose_at(x):
    return between(aim(90, 100, SIZE), aim(x, 100, SIZE))


def atlas_of(*keys):
    """The origin at x = 90, and these (x, pose), each found from the one before."""
    atlas = Atlas(sketch_at(90))
    for x, pose in keys:
        atlas.keys.append(Key(sketch_at(x), pose, atlas.keys[-1]))
    return atlas


@pytest.mark.parametrize("slip", [aim(3, 0, (0, 0)), aim(80, 80, SIZE, roll=1.5, zoom=1.02)])
def test_a_step_that_slipped_yields_to_the_corners(slip):
    atlas = atlas_of((170, pose_at(170)), (250, slip @ pose_at(250)))
    adjust(atlas, {}, sketch_at)
    assert corner_error(np.linalg.inv(atlas.keys[2].pose), np.linalg.inv(pose_at(250)), SIZE) < 0.6


def test_a_frame_that_followed_something_else_is_put_back():
    atlas = atlas_of((170, pose_at(170)))
    fit = track(atlas.keys[0].sketch, sketch_at(123), pose_at(123))
    places = {120: Place(atlas.keys[0], fit.motion, fit)}
    adjust(atlas, places, sketch_at)
    assert corner_error(places[120].pose, pose_at(120), SIZE) < 0.2


def test_the_origin_stays_and_so_does_whatever_stood_still():
    atlas = atlas_of((90, IDENTITY), (170, aim(1, 0, (0, 0)) @ pose_at(170)))
    places = {number: Place(key, IDENTITY) for number, key in enumerate(atlas.keys)}
    adjust(atlas, places, sketch_at)
    assert np.array_equal(places[0].pose, IDENTITY)
    assert np.array_equal(places[1].pose, IDENTITY)
    assert corner_error(places[2].pose, pose_at(170), SIZE) < 0.2
