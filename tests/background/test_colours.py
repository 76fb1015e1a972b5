"""What colour adds to the choice between views, and what it must leave alone."""

import numpy as np
import pytest
from scenes import backdrop, noisy, with_figure, wrong_pixels

import bgmodel

pytestmark = pytest.mark.filterwarnings("ignore:.*doubtful")

COAT = (20, 25, 70)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_someone_who_leaves_their_place_once_is_known_by_their_coat(seed):
    scene = backdrop(seed=seed)
    places = [96] * 95 + [*range(96, 20, -12), *range(20, 96, 12)] + [96] * 85
    frames = noisy([with_figure(scene, x, 0, (96, 40), COAT) for x in places])
    assert wrong_pixels(bgmodel.estimate(frames, align=False).image, scene) == 0


@pytest.mark.parametrize("stay", [1, 3, 20])
def test_a_door_in_the_colour_of_a_coat_outlasts_a_van_in_the_colours_of_the_wall(stay):
    scene = with_figure(backdrop(), 95, 10, (40, 20), COAT)
    frames = np.stack([scene] * 80)
    for number, x in enumerate(range(-18, 60, 6), start=5):
        frames[number] = with_figure(scene, x, colour=COAT)
    frames[40 : 40 + stay, 4:56, 88:122] = backdrop(seed=1)[4:56, 10:44]
    assert wrong_pixels(bgmodel.estimate(noisy(frames), align=False).image, scene) == 0
