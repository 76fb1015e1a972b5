import numpy as np

from bgmodel.camera.geometry import View, shifting
from bgmodel.foreground.model import BlockResidual, ResidualStatistics
from bgmodel.foreground.model.residuals import COUNT_CHANNEL, MEDIAN_CHANNEL, NOISE_CHANNEL


def flat(luma, red=0, blue=0):
    return BlockResidual.of(
        np.full((3, 8, 12), np.reshape([luma, red, blue], (3, 1, 1)), np.float32)
    )


def test_the_quantiles_are_of_magnitudes_and_of_the_signed_luma():
    values = ResidualStatistics.of([flat(luma, 3, -4) for luma in range(-15, 5)]).values
    assert values.shape[:2] == (4, 6)
    np.testing.assert_allclose(values[2, 3], [3, 6, 12, 5, 5, -13, 3, 6, 20])


def test_a_frame_counts_only_where_it_saw_the_scene():
    left, most = (np.tile(np.arange(6) < edge, (4, 1)) for edge in (2, 5))
    values = ResidualStatistics.of([flat(9).only(left)] * 3 + [flat(1).only(most)] * 2).values
    assert values[0, :, MEDIAN_CHANNEL].tolist() == [9, 9, 1, 1, 1, 0]
    assert values[0, :, COUNT_CHANNEL].tolist() == [5, 5, 2, 2, 2, 0]
    assert values[0, 0, NOISE_CHANNEL] == 1


def test_the_statistics_move_with_the_camera():
    residual = np.zeros((1, 8, 12), np.float32)
    residual[..., 8:10] = 7
    statistics = ResidualStatistics.of([BlockResidual.of(residual)])
    view = View(shifting(-8, 0), (24, 16), (24, 16))
    assert statistics.at((6, 4), view)[0, :, MEDIAN_CHANNEL].tolist() == [0, 0, 7, 0, 0, 0]
    assert statistics.carried(view).values[0, :, COUNT_CHANNEL].tolist() == [1, 1, 1, 1, 0, 0]
