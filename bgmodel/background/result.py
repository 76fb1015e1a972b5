"""Define what an estimate gives."""

from dataclasses import asdict, dataclass
from typing import Any

from bgmodel.core.arrays import Array, Floats, Mask, Picture
from bgmodel.core.options import Method
from bgmodel.subspace.alternating.record import Round
from bgmodel.subspace.model import KernelSubspace

from .doubts import Doubt


@dataclass(frozen=True, eq=False)
class Background:
    """A background is the picture of the empty scene, with how it was found."""

    image: Picture
    """The picture is RGB (H, W, 3) or grey (H, W), in the input's depth."""
    method: Method
    frames_read: int
    frames_used: int
    aligned: bool
    device: str = "cpu"
    confidence: Floats | None = None
    """For `local`, this is (H, W) float32, from 0 (no other frame confirms a pixel) to 1."""
    eigenvalues: Array | None = None
    """For `global`, these are those of XᵀGX/N², falling.

    Above 1,000 frames, only the leading ones.
    """
    mmd_lower_bound: float | None = None
    """For `global`, no model of this rank is nearer to the frames than this."""
    rounds: tuple[Round, ...] = ()
    """With `refine`, these are the rounds of the alternating scheme."""
    warnings: tuple[str, ...] = ()
    coverage: Mask | None = None
    """With `panorama`, this (H, W) bool is False where the camera saw nothing.

    The image is black there.
    """
    more_to_see: bool = False
    """This says whether the camera pans or zooms well beyond this view,
    so `panorama` shows more.
    """
    doubts: tuple[Doubt, ...] = ()
    """For `local`, these are the boxes around the parts of `doubtful`."""
    filled: Mask | None = None
    """This (H, W) bool is True where no frame shows the scene.

    The image is invented there, or black if `fill` is False. It is None if nothing was filled,
    unless `remove` or `ignore` was given.
    """
    notes: tuple[str, ...] = ()
    """The notes say how much a removal filled, and any name that it did not find."""
    doubtful: Mask | None = None
    """For `local`, this (H, W) bool marks what is in the image but seems not to be the scene."""
    subspace: KernelSubspace | None = None
    """For `global`, this is the model of the frames that were used, after any alignment."""

    def summary(self) -> dict[str, Any]:
        """Return all but the pictures, ready for JSON."""
        return {
            "method": self.method,
            "width": self.image.shape[1],
            "height": self.image.shape[0],
            "frames_read": self.frames_read,
            "frames_used": self.frames_used,
            "aligned": self.aligned,
            "more_to_see": self.more_to_see,
            "device": self.device,
            "eigenvalues": None if self.eigenvalues is None else self.eigenvalues.tolist(),
            "mmd_lower_bound": self.mmd_lower_bound,
            "rounds": [each.summary() for each in self.rounds],
            "doubts": [asdict(each) for each in self.doubts],
            "filled": None if self.filled is None else float(self.filled.mean()),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def opaque_part(result: Background, *, fill: bool) -> Mask | None:
    """Return where a file of the result is opaque, or None if that is everywhere."""
    if fill or result.filled is None:
        return result.coverage
    return ~result.filled if result.coverage is None else result.coverage & ~result.filled
