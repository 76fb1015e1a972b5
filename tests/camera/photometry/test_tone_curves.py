import numpy as np
import pytest
from scenes import backdrop, noisy, with_figure

import bgmodel

SCENE = backdrop(120, 160)


def exposed(picture, stops):
    """Through a camera whose response flattens towards white."""
    light, gain = (picture / 255) ** 2.2, 2.0 ** np.array(stops)
    return 255 * (light * gain / (1 + light * (gain - 1))) ** (1 / 2.2)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
@pytest.mark.parametrize("stops", [[-1, 0, 1], [(1, 0.8, 0.5), -0.6, (0, 0.2, 0.5), 0.3, -1]])
def test_photos_of_unequal_exposure_leave_no_seam(stops, scale):
    photos = [exposed(with_figure(SCENE, 8 + 30 * n), each) for n, each in enumerate(stops)]
    image = bgmodel.estimate(noisy(photos, 0.5) * scale).image / scale
    for own, truth in zip(image.reshape(-1, 3).T, SCENE.reshape(-1, 3).T, strict=True):
        curve = np.polynomial.Polynomial.fit(truth, own, 3)
        assert np.abs(own - curve(truth)).max() < 4
