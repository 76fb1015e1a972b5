"""Where a video's camera is expected next, from how it has just moved.

A step is the homography from the last frame that was placed to the next.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from .geometry import Size, between, displacement, is_identity
from .registration import TOLERANCE

INERTIA = 4  # frames for which a lost camera is taken to keep its pace
ON_PACE = 0.5  # share of the expected step by which the real one may miss it
JOLT = 0.1  # of the picture: how far a camera may suddenly leave its course
HASTE = 1.5  # times its greatest recent change by which it may stray besides, in each frame
CREEP = 0.02  # of the picture: the least of that, so that a lost camera is soon sought everywhere


@dataclass(frozen=True)
class Course:
    steps: list[Array]  # per frame, the latest last
    lost: int  # frames since then
    size: Size

    @property
    def pace(self) -> Array | None:
        """The next step, if a moving camera goes on as before."""
        if not self.steps or is_identity(self.steps[-1]) or self.lost >= INERTIA:
            return None
        return np.linalg.matrix_power(self.steps[-1], self.lost + 1)

    @property
    def is_at_rest(self) -> bool:
        return all(self._length(step) < TOLERANCE for step in self.steps)

    def keeps_pace(self, step: Array) -> bool:
        """Whether a step ends where the camera is expected. An object's would only by chance."""
        pace = self.pace
        return pace is not None and self._length(between(pace, step)) < ON_PACE * self._length(pace)

    def allows(self, step: Array) -> bool:
        """Whether a step is within the camera's reach, given how erratic it has been."""
        side, changes = max(self.size), self.steps
        if self._length(step) < JOLT * side:
            return True
        if (pace := self.pace) is not None and len(changes) > 1:
            step, changes = between(pace, step), [between(*pair) for pair in pairwise(changes)]
        unrest = max([CREEP * side, *(HASTE * self._length(change) for change in changes)])
        return self._length(step) < JOLT * side + (self.lost + 1) * unrest

    def _length(self, motion: Array) -> float:
        return displacement(motion, self.size)
