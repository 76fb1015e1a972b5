"""Hold what registration finds out about a clip."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bgmodel.camera.geometry import IDENTITY
from bgmodel.core.arrays import Homography
from bgmodel.io.sampling import Clip

from .locator import Locator
from .pairs.matching import MotionFit

Motion = Literal["unchecked", "fixed", "shaking", "panning"]
Reason = Literal["lost", "another scene", "passed over"]


@dataclass(frozen=True, eq=False)
class Registration:
    """This says how the camera moves, and gives each frame its pose or the reason why it has none.

    Frames go by their index in the input. A pose maps the pixels of one frame, the origin, to
    those of another, as an ideal lens would have taken both.
    """

    motion: Motion
    poses: Mapping[int, Homography]
    locator: Locator | None  # for frames beyond the clip; None if all are taken to be at rest
    left_out: Mapping[int, Reason] = field(default_factory=dict)
    reference: Homography = field(default_factory=lambda: IDENTITY)  # where the camera stays most
    distortion: float = 0  # of its lens
    fits: Mapping[int, MotionFit] = field(default_factory=dict)  # of the frames that were tracked

    @property
    def moves(self) -> bool:
        return self.motion in ("shaking", "panning")

    @property
    def pans(self) -> bool:
        return self.motion == "panning"

    def used(self, clip: Clip) -> Clip:
        """Return the clip without the frames that are left out."""
        return clip.only([n for n, sample in enumerate(clip.samples) if sample.index in self.poses])
