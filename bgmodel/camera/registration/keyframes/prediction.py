"""Where a video's camera is expected next, from how it has just moved.

A step is the homography from the last frame that was located to the next.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bgmodel.camera.geometry.homographies import between, displacement, is_identity
from bgmodel.camera.registration.pairs.matching import TOLERANCE
from bgmodel.core.arrays import Homography, Size

INERTIA = 4  # frames for which a lost camera is taken to keep its velocity
ON_COURSE = 0.5  # share of the expected step by which the real one may miss it
GATE = 0.1  # of the picture: how far a frame may lie from where it is predicted
GATE_GROWTH = 1.5  # times the camera's greatest recent change, for each frame
LEAST_GROWTH = (
    0.02  # of the picture: the least of that, so that a lost camera is soon sought everywhere
)


@dataclass(frozen=True)
class MotionPrediction:
    steps: list[Homography]  # per frame, the latest last
    lost: int  # frames since then
    size: Size

    @property
    def velocity(self) -> Homography | None:
        """The next step, if a moving camera goes on as before."""
        if not self.steps or is_identity(self.steps[-1]) or self.lost >= INERTIA:
            return None
        return np.linalg.matrix_power(self.steps[-1], self.lost + 1)

    @property
    def is_at_rest(self) -> bool:
        return all(self._length(step) < TOLERANCE for step in self.steps)

    def keeps_velocity(self, step: Homography) -> bool:
        """Whether a step ends where the camera is expected. An object's would only by chance."""
        velocity = self.velocity
        return velocity is not None and self._length(
            between(velocity, step)
        ) < ON_COURSE * self._length(velocity)

    def allows(self, step: Homography) -> bool:
        """Whether a step is within the gate, which is wider for an erratic camera."""
        side, changes = max(self.size), self.steps
        if self._length(step) < GATE * side:
            return True
        if (velocity := self.velocity) is not None and len(changes) > 1:
            step, changes = between(velocity, step), [between(*pair) for pair in pairwise(changes)]
        unrest = max(
            [LEAST_GROWTH * side, *(GATE_GROWTH * self._length(change) for change in changes)]
        )
        return self._length(step) < GATE * side + (self.lost + 1) * unrest

    def _length(self, motion: Homography) -> float:
        return displacement(motion, self.size)
