"""Hold a moving camera's frames, with their thumbnails on one canvas."""

from dataclasses import dataclass

from bgmodel.core.arrays import CellMap, Thumbnail
from bgmodel.io.sampling import Clip

from .view import View


@dataclass(frozen=True, eq=False)
class Projection:
    """In these thumbnails, a cell shows the same place in every frame.

    The full frames are not warped yet.
    """

    clip: Clip
    views: list[View]  # one for each of its frames
    cells: Thumbnail  # (N, C, rows, columns) float32, in the frames' own values
    coverage: CellMap  # (N, rows, columns): 0 beyond a frame, and 1 where it saw a cell at its best
    sharpness: list[float]  # each frame's weight: 1 unless the camera's motion blurred it

    @property
    def seen(self) -> CellMap:
        return self.coverage > 0
