"""Hold what is known of a scene, and work out what one frame should therefore show."""

from dataclasses import dataclass, replace

import cv2

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import ByteMask, Floats, Size
from bgmodel.core.frames import shrunk_to, size_within
from bgmodel.core.morphology import square
from bgmodel.foreground.scene import FITTED_CELLS, SceneModel, as_planes, cells_of, unless_slight

from .comparison import Expectation, cells_in
from .observation import Observation
from .residuals import ResidualStatistics

# tuned; pixels along the edges of a moved frame, and of the scene in it, that are left out
RIM_PIXELS = 4


@dataclass(frozen=True, eq=False)
class BackgroundModel:
    """The model's pictures are in grey levels. A `view` is None while the camera rests."""

    scene: SceneModel
    scale: int  # pixels on a cell's side
    statistics: ResidualStatistics | None = None

    def expect(self, observation: Observation, view: View | None = None) -> Expectation:
        """Return the empty scene as this frame would show it, in its light and from its view."""
        thumbnail = self._thumbnail(observation)
        picture = self.scene.expected(lambda: observation.levelled, view, thumbnail)
        return self.on_own_cells(Expectation(picture, self.scale, None, None, view, thumbnail))

    def on_own_cells(self, expected: Expectation) -> Expectation:
        """Return the expectation with this model's cells and statistics."""
        columns, rows = cells_in(expected.picture, self.scale)
        blocks = -(-columns // 2), -(-rows // 2)
        statistics = self.statistics.at(blocks, expected.view) if self.statistics else None
        known = _known_cells(expected.view, (columns, rows), self.scale)
        return replace(expected, scale=self.scale, statistics=statistics, known=known)

    def still_holds(self, earlier: Expectation, observation: Observation) -> bool:
        """Return whether this model's expectation for an earlier frame serves this frame too."""
        if unless_slight(earlier.view):
            return False
        return not self.scene.tells_apart(self._thumbnail(observation), earlier.thumbnail)

    def _thumbnail(self, observation: Observation) -> Floats:
        if max(observation.size) < 2 * self.scale * FITTED_CELLS:
            return cells_of(observation.levelled)
        # The last cells may be incomplete, so the frame's own proportions decide the size.
        size = size_within(observation.size, FITTED_CELLS)
        return as_planes(shrunk_to(observation.reduced(self.scale), size))


def _known_cells(view: View | None, size: Size, scale: int) -> ByteMask | None:
    """Return the cells in which a moved frame can be segmented.

    Many cameras leave a border at its rim.
    """
    if (far := unless_slight(view)) is None:
        return view.known(size) if view else None
    kernel = square(2 * max(1, RIM_PIXELS // scale) + 1)
    return cv2.erode(far.known(size), kernel, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
