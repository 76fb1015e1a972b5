import numpy as np
import pytest
from filming import aim, corner_error, film
from scenes import backdrop

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.homographies import between
from bgmodel.camera.registration.adjustment.pose_graph import adjust
from bgmodel.camera.registration.keyframes.keyframe_map import KeyframeMap
from bgmodel.camera.registration.keyframes.pose import Keyframe, Pose
from bgmodel.camera.registration.pairs.matching import track
from bgmodel.camera.registration.pairs.working_image import WorkingImage
from bgmodel.core.frames import Frame

SIZE = (160, 160)
SCENE = backdrop(200, 340)


def image_at(x):
    return WorkingImage.of(Frame.from_image(film(SCENE, aim(x, 100, SIZE), SIZE), 0))


def pose_at(x):
    return between(aim(90, 100, SIZE), aim(x, 100, SIZE))


def map_of(*keyframes):
    """The origin at x = 90, and these (x, pose), each found from the one before."""
    keyframe_map = KeyframeMap(image_at(90))
    for x, pose in keyframes:
        keyframe_map.keyframes.append(Keyframe(image_at(x), pose, keyframe_map.keyframes[-1]))
    return keyframe_map


@pytest.mark.parametrize("slip", [aim(3, 0, (0, 0)), aim(80, 80, SIZE, roll=1.5, zoom=1.02)])
def test_a_step_that_slipped_yields_to_the_corners(slip):
    keyframe_map = map_of((170, pose_at(170)), (250, slip @ pose_at(250)))
    adjust(keyframe_map, {}, image_at)
    assert (
        corner_error(
            np.linalg.inv(keyframe_map.keyframes[2].pose), np.linalg.inv(pose_at(250)), SIZE
        )
        < 0.6
    )


def test_a_frame_that_followed_something_else_is_put_back():
    keyframe_map = map_of((170, pose_at(170)))
    fit = track(keyframe_map.keyframes[0].image, image_at(123), pose_at(123))
    poses = {120: Pose(keyframe_map.keyframes[0], fit.motion, fit)}
    adjust(keyframe_map, poses, image_at)
    assert corner_error(poses[120].matrix, pose_at(120), SIZE) < 0.2


def test_the_origin_stays_and_so_does_whatever_stood_still():
    keyframe_map = map_of((90, IDENTITY), (170, aim(1, 0, (0, 0)) @ pose_at(170)))
    poses = {
        number: Pose(keyframe, IDENTITY) for number, keyframe in enumerate(keyframe_map.keyframes)
    }
    adjust(keyframe_map, poses, image_at)
    assert np.array_equal(poses[0].matrix, IDENTITY)
    assert np.array_equal(poses[1].matrix, IDENTITY)
    assert corner_error(poses[2].matrix, pose_at(170), SIZE) < 0.2
