import numpy as np

from bgmodel.background.local.montage import montage
from bgmodel.background.local.views import Views


def test_faint_outlines_all_over_the_scene_do_not_outweigh_the_rim_of_a_van():
    scene, van = 0, 1
    levels = np.full((2, 1, 48, 64), 180, np.uint8)
    levels[van, :, 8:40] = 40
    confirmations = np.full((2, 48, 64), 70, np.float32)
    confirmations[van, 8:40] = 20
    outline = np.full((2, 48, 64), 0.1, np.float32)
    outline[van, 8:40] = 0
    outline[van, [8, 39]] = 0.6
    nowhere = np.zeros((2, 48, 64), bool)
    views = Views(
        levels, [0, 1], np.full((48, 64), 100), confirmations, 0 * outline, outline, nowhere
    )
    assert (montage(views).levels == levels[scene]).all()
