import numpy as np
import pytest
from filming import WIDE
from scenes import noisy, with_figure, wrong_pixels

import bgmodel


@pytest.mark.parametrize("count", [5, 11, 16])
@pytest.mark.parametrize("shake", [0, 12])
@pytest.mark.slow
def test_photos_give_the_same_picture_in_any_order(count, shake):
    random = np.random.default_rng(count)
    views = (
        with_figure(WIDE, random.integers(20, 160), 50)[y : y + 120, x : x + 160]
        for x, y in random.integers(20 - shake, 21 + shake, (count, 2))
    )
    photos = noisy(list(views))
    first, second = (bgmodel.estimate(each) for each in (photos, random.permutation(photos)))
    assert first.aligned == second.aligned == bool(shake)
    assert wrong_pixels(first.image, second.image, levels=1) == 0
