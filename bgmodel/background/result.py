"""What an estimate gives."""

from dataclasses import asdict, dataclass
from typing import Any

from bgmodel.core.arrays import Array, Floats, Mask, Picture
from bgmodel.core.options import Method
from bgmodel.subspace.alternating.record import Round
from bgmodel.subspace.model import KernelSubspace

from .doubts import Doubt


@dataclass(frozen=True, eq=False)
class Background:
    """The empty scene, and how it was found."""

    image: Picture
    """RGB (H, W, 3) or grey (H, W), in the input's depth."""
    method: Method
    frames_read: int
    frames_used: int
    aligned: bool
    device: str = "cpu"
    confidence: Floats | None = None
    """`local` only: (H, W) float32, from 0 (no other frame confirms it) to 1."""
    eigenvalues: Array | None = None
    """`global` only: of XᵀGX/N², falling. Above 1,000 frames, only the leading ones."""
    mmd_lower_bound: float | None = None
    """`global` only: no model of this rank is nearer to the frames."""
    rounds: tuple[Round, ...] = ()
    """With `refine`: the course of the alternating scheme."""
    warnings: tuple[str, ...] = ()
    coverage: Mask | None = None
    """With `panorama`: (H, W) bool, False where the camera saw nothing and the image is black."""
    more_to_see: bool = False
    """Whether the camera pans or zooms well beyond this view, so that `panorama` shows more."""
    doubts: tuple[Doubt, ...] = ()
    """`local` only: the boxes of the parts of `doubtful`, of which the warnings speak."""
    filled: Mask | None = None
    """(H, W) bool, where no frame shows the scene.

    The image is invented there, or black if `fill` is False. This is None if nothing was filled,
    unless `remove` or `ignore` was given.
    """
    notes: tuple[str, ...] = ()
    """What a removal did: how much it filled, and any name that it did not find."""
    doubtful: Mask | None = None
    """`local` only: (H, W) bool, what is in the image and seems not to be the scene."""
    subspace: KernelSubspace | None = None
    """`global` only: the model of the frames that were used, after any alignment."""

    def summary(self) -> dict[str, Any]:
        """All but the pictures, ready for JSON."""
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
    """Where a file of the result is not transparent, unless that is everywhere."""
    if fill or result.filled is None:
        return result.coverage
    return ~result.filled if result.coverage is None else result.coverage & ~result.filled
