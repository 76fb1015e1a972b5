"""A clip's thumbnails on one scale.

Thumbnails are (N, channels, rows, columns); maps and weights are (N, rows, columns).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Array
from ...frames import Levels
from ...sampling import Clip

FEW_FRAMES = 10  # up to this many are separate photos, whose order says nothing about motion
TINY = np.float32(1e-20)  # keeps weights positive without reaching slow denormal numbers


@dataclass(frozen=True)
class Thumbnails:
    """Cells and motion in grey levels, whatever the input's depth."""

    cells: Array
    motion: Array | None  # None for a few photos
    levels: Levels

    @classmethod
    def of(cls, clip: Clip) -> Self:
        cells = clip.cells
        levels, motion = Levels.of(cells, clip.layout.dtype), _motion(clip)
        return cls(levels.apply(cells), None if motion is None else motion / levels.step, levels)


def _motion(clip: Clip) -> Array | None:
    measured = [sample.motion for sample in clip.samples if sample.motion is not None]
    if len(measured) <= FEW_FRAMES:
        return None
    typical = np.mean(measured, axis=0)
    return np.stack([typical if s.motion is None else s.motion for s in clip.samples])
