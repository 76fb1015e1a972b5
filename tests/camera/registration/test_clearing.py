import numpy as np
import pytest
from filming import pan
from scenes import backdrop, noisy

import bgmodel

COATS = [backdrop(40, 30, seed) for seed in range(1, 40)]


def crowded(frame, random):
    """Behind 14 people, who have corners of their own and are elsewhere in every frame."""
    frame = frame.copy()
    for x, y in random.integers((-20, -20), (150, 110), (14, 2)):
        hidden = frame[max(y, 0) : y + 40, max(x, 0) : x + 30]
        hidden[:] = COATS[random.integers(len(COATS))][: hidden.shape[0], : hidden.shape[1]]
    return frame


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_frames_that_a_crowded_key_frame_loses_are_found_once_it_is_cleared(seed):
    random = np.random.default_rng(seed)
    frames = noisy([crowded(frame, random) for frame in pan(60, 2)])
    result = bgmodel.estimate(frames, panorama=True, align=True, method="median")
    assert result.frames_used == 60
    assert abs(result.image.shape[1] - 278) <= 2
