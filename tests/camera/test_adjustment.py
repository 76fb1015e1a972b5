import numpy as np
import pytest
from filming import aim, corner_error, film
from scenes import backdrop

from bgmodel.camera.adjustment import adjust
from bgmodel.camera.geometry import between
from bgmodel.camera.keyframes import Key
from bgmodel.camera.sketches import Sketch
from bgmodel.frames import Frame

SIZE = (160, 160)


@pytest.mark.parametrize("slip", [aim(3, 0, (0, 0)), aim(80, 80, SIZE, roll=1.5, zoom=1.02)])
def test_a_step_that_slipped_yields_to_the_corners(slip):
    scene = backdrop(200, 340)
    aims = [aim(x, 100, SIZE) for x in (90, 170, 250)]
    truths = [between(aims[0], each) for each in aims]
    keys = []
    for each, pose in zip(aims, [*truths[:2], slip @ truths[2]], strict=True):
        sketch = Sketch.of(Frame.from_image(film(scene, each, SIZE), len(keys)))
        keys.append(Key(sketch, pose, keys[-1] if keys else None))
    adjust(keys, keys[0])
    assert corner_error(np.linalg.inv(keys[2].pose), np.linalg.inv(truths[2]), SIZE) < 0.6
