"""What is known of a scene, and what one frame should therefore show."""

from dataclasses import dataclass

import cv2

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import ByteMask, Picture, Size
from bgmodel.core.morphology import square
from bgmodel.foreground.scene import SceneModel, cells_of, unless_slight

from .comparison import Expectation, cells_in
from .residuals import ResidualStatistics

RIM = 2  # cells along the edges of a moved frame, and of the scene in it, that are left out


@dataclass(frozen=True, eq=False)
class BackgroundModel:
    """Pictures are in levels. A `view` is None while the camera rests."""

    scene: SceneModel
    scale: int  # pixels on a cell's side
    statistics: ResidualStatistics | None = None

    def expect(self, frame: Picture, view: View | None = None) -> Expectation:
        thumbnail = cells_of(frame)
        picture = self.scene.expected(frame, view, thumbnail)
        columns, rows = cells_in(picture, self.scale)
        blocks = -(-columns // 2), -(-rows // 2)
        statistics = self.statistics.at(blocks, view) if self.statistics else None
        known = _known_cells(view, (columns, rows))
        return Expectation(picture, self.scale, statistics, known, view, thumbnail)

    def still_holds(self, earlier: Expectation, frame: Picture) -> bool:
        """Whether this model's expectation for an earlier frame serves this frame too."""
        if unless_slight(earlier.view):
            return False
        return not self.scene.tells_apart(cells_of(frame), earlier.thumbnail)


def _known_cells(view: View | None, size: Size) -> ByteMask | None:
    """1 where a moved frame can be judged. Its rim cannot: many cameras leave a border there."""
    if (far := unless_slight(view)) is None:
        return view.known(size) if view else None
    kernel = square(2 * RIM + 1)
    return cv2.erode(far.known(size), kernel, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
