from bgmodel.camera.geometry import shifting
from bgmodel.camera.registration.keyframes.prediction import MotionPrediction

SIZE = (200, 150)


def prediction(*steps, lost=0):
    return MotionPrediction([shifting(x, 0) for x in steps], lost, SIZE)


def test_a_gliding_camera_keeps_its_pace_through_lost_frames():
    gliding = prediction(30, 30, 30, lost=2)
    assert gliding.keeps_velocity(shifting(90, 0))
    assert gliding.allows(shifting(90, 0))
    assert not gliding.allows(shifting(30, 40))


def test_an_erratic_or_long_lost_camera_may_be_far_away():
    leap = shifting(0, 80)
    assert not prediction(5, 5, 5).allows(leap)
    assert prediction(30, -30, 30).allows(leap)
    assert prediction(5, 5, 5, lost=16).allows(leap)
