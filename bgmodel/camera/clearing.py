"""Clearing key frames of passers-by, once other frames have a place around them.

In traffic, a key frame and another may each show half of the road, and too little of it in common.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ..arrays import Array
from ..medians import weighted_median
from ..threads import parallel_map
from .geometry import between, overlaps
from .keyframes import Key, Place
from .probing import spread
from .sketches import Sketch
from .view import View

LAYERS = 14  # frames whose median is taken with the key frame
SHARED = 0.5  # overlap from which a frame serves


def clear(
    keys: list[Key], places: dict[int, Place], lost: list[int], sketch_of: Callable[[int], Sketch]
) -> None:
    """Replace the sketch of each key frame near which frames were `lost` by its view's median."""
    numbers = np.array(sorted(places))
    poses = np.stack([places[number].pose for number in numbers])
    after = np.searchsorted(numbers, lost)
    beside_lost = poses[np.union1d(after - 1, after).clip(0, len(numbers) - 1)]

    def cleared(key: Key) -> Sketch:
        near = numbers[overlaps(poses, key.pose, key.sketch.size) >= SHARED].tolist()
        others = ((sketch_of(n), between(key.pose, places[n].pose)) for n in spread(near, LAYERS))
        return _median(key.sketch, others)

    keys = [key for key in keys if overlaps(beside_lost, key.pose, key.sketch.size).max() >= SHARED]
    for key, sketch in zip(keys, parallel_map(cleared, keys), strict=True):
        key.sketch = sketch


def _median(own: Sketch, others: Iterable[tuple[Sketch, Array]]) -> Sketch:
    """The others come with the motions to them."""
    pictures, covered = [own.picture], [np.ones_like(own.picture)]
    for sketch, motion in others:
        view = View(motion, own.size, own.size, sketch.box)
        pictures.append(view.steady(sketch.picture))
        covered.append(view.covered())
    median = Sketch(weighted_median(np.stack(pictures), np.stack(covered)), own.frame_size, own.box)
    median.curvature = own.curvature
    return median
