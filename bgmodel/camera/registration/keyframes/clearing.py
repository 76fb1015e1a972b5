"""Clear keyframes of passers-by, once other frames have a pose around them.

In traffic, a keyframe and another may each show half of the road, and too little of it in common.
"""

from collections.abc import Callable, Iterable

import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.camera.geometry.homographies import between, overlaps
from bgmodel.camera.registration.pairs.working_image import WorkingImage
from bgmodel.core.arrays import Array
from bgmodel.core.medians import weighted_median
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import spread

from .pose import Keyframe, Pose

MEDIAN_FRAMES = 14  # tuned; frames whose median is taken with the keyframe
LEAST_OVERLAP = 0.5  # tuned; overlap from which a frame serves


def clear(
    keyframes: list[Keyframe],
    poses: dict[int, Pose],
    lost: list[int],
    image_of: Callable[[int], WorkingImage],
) -> None:
    """Replace the image of each keyframe near which frames were `lost` by its view's median."""
    numbers = np.array(sorted(poses))
    matrices = np.stack([poses[number].matrix for number in numbers])
    after = np.searchsorted(numbers, lost)
    beside_lost = matrices[np.union1d(after - 1, after).clip(0, len(numbers) - 1)]

    def cleared(keyframe: Keyframe) -> WorkingImage:
        near = numbers[
            overlaps(matrices, keyframe.pose, keyframe.image.size) >= LEAST_OVERLAP
        ].tolist()
        others = (
            (image_of(n), between(keyframe.pose, poses[n].matrix))
            for n in spread(near, MEDIAN_FRAMES)
        )
        return _median(keyframe.image, others)

    keyframes = [
        keyframe
        for keyframe in keyframes
        if overlaps(beside_lost, keyframe.pose, keyframe.image.size).max() >= LEAST_OVERLAP
    ]
    for keyframe, image in zip(keyframes, parallel_map(cleared, keyframes), strict=True):
        keyframe.image = image


def _median(own: WorkingImage, others: Iterable[tuple[WorkingImage, Array]]) -> WorkingImage:
    """Return the median of an image and others, each of which comes with the motion to it."""
    pictures, covered = [own.picture], [np.ones_like(own.picture)]
    for image, motion in others:
        view = View(motion, own.size, own.size, image.box)
        pictures.append(view.warp_to_scene(image.picture))
        covered.append(view.covered())
    median = WorkingImage(
        weighted_median(np.stack(pictures), np.stack(covered)), own.frame_size, own.box
    )
    median.curvature = own.curvature
    return median
