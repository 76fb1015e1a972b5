"""Predict where a video's camera will look next, from how it has just moved.

A step is the homography from the last frame that was located to the next.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bgmodel.camera.geometry.homographies import between, displacement, is_identity
from bgmodel.camera.registration.pairs.matching import INLIER_PIXELS
from bgmodel.core.arrays import Homography, Size

INERTIA_FRAMES = 4  # tuned; frames for which a lost camera is taken to keep its velocity
COURSE_TOLERANCE = 0.5  # tuned; share of the expected step by which the real one may miss it
GATE_SHARE = 0.1  # tuned; of the picture: how far a frame may lie from where it is predicted
GATE_GROWTH = 1.5  # tuned; times the camera's greatest recent change, for each frame
# tuned; of the picture: the least of that, so that a lost camera is soon sought everywhere
LEAST_GROWTH_SHARE = 0.02


@dataclass(frozen=True)
class MotionPrediction:
    """A prediction expects the next step to resemble the last few."""

    steps: list[Homography]  # per frame, the latest last
    lost: int  # frames since then
    size: Size

    @property
    def velocity(self) -> Homography | None:
        """Return the next step if a moving camera goes on as before, or None if unlikely."""
        if not self.steps or is_identity(self.steps[-1]) or self.lost >= INERTIA_FRAMES:
            return None
        return np.linalg.matrix_power(self.steps[-1], self.lost + 1)

    @property
    def is_at_rest(self) -> bool:
        return all(self._length(step) < INLIER_PIXELS for step in self.steps)

    def keeps_velocity(self, step: Homography) -> bool:
        """Return whether a step ends where the camera is expected.

        A fit that follows a moving object rarely matches the predicted camera motion.
        """
        velocity = self.velocity
        return velocity is not None and self._length(
            between(velocity, step)
        ) < COURSE_TOLERANCE * self._length(velocity)

    def allows(self, step: Homography) -> bool:
        """Return whether a step is within the gate, which is wider for an erratic camera."""
        side, changes = max(self.size), self.steps
        if self._length(step) < GATE_SHARE * side:
            return True
        if (velocity := self.velocity) is not None and len(changes) > 1:
            step, changes = between(velocity, step), [between(*pair) for pair in pairwise(changes)]
        growth = max(
            [LEAST_GROWTH_SHARE * side, *(GATE_GROWTH * self._length(change) for change in changes)]
        )
        return self._length(step) < GATE_SHARE * side + (self.lost + 1) * growth

    def _length(self, motion: Homography) -> float:
        return displacement(motion, self.size)
