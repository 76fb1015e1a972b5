import cv2
import numpy as np
import pytest
from filming import aim, film
from scenes import backdrop, noisy

import bgmodel


def drive(count=30, speed=3.0):
    """Along a textured road, under a plain sky."""
    road = backdrop(256, 256).astype(np.float32)
    y, x = np.indices((120, 200), np.float32)
    depth = 3000 / np.maximum(y - 40, 1)
    frames = []
    for number in range(count):
        across, along = (x - 100) * depth / 100, depth + speed * number
        ground = cv2.remap(road, across, along, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        frames.append(np.where((y > 58)[..., None], ground, 200))
    return noisy(frames)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.slow
def test_a_camera_that_drives_is_told_that_it_travels(direction):
    with pytest.warns(bgmodel.BgmodelWarning) as caught:
        bgmodel.estimate(drive(speed=1.5)[::direction])
    assert "travels forward or back" in str(caught[0].message)


def test_a_zoom_is_no_travel():
    scene = backdrop(240, 320)
    frames = [film(scene, aim(160, 120, (200, 120), zoom=1.02**n), (200, 120)) for n in range(24)]
    assert bgmodel.estimate(noisy(frames)).warnings == ()
