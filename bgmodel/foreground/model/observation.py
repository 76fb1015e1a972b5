"""Hold one frame on its way to a mask.

A video's frame stays in the decoder's planes. Only a small copy, and the windows in which outlines
are drawn, are turned into RGB, unless someone asks for the whole picture.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Picture, Size, Window, conform
from bgmodel.core.frames import UPRIGHT, Frame, Layout, Levels, halved
from bgmodel.core.lazy import lazy

ALIGNMENT = 4  # pixels. No chroma is coarser, so a window is converted as it is within the whole.
CALM_SHRINKING = 2  # The planes are halved for `differs_from`, which averages some noise away.


class Observation:
    """An observation offers a frame in the forms that the stages need. All pictures are upright.

    Args:
        frame: As it was decoded.
        levels: The map from its values to grey levels.
        like: The layout whose depth and colours its picture gets. By default that is its own.
    """

    def __init__(self, frame: Frame, levels: Levels, like: Layout | None = None) -> None:
        self.frame, self.levels, self._like = frame, levels, like or frame.layout
        layout, self.depth = frame.layout, self._like.depth
        self._steps = [np.divide(layout.shapes[0][:2], shape[:2]) for shape in layout.shapes]
        self._converts_in_parts = (
            layout.yuv is not None
            and layout.orientation == UPRIGHT
            and (layout.ndim, layout.depth) == (self._like.ndim, self._like.depth)
            and all(step in (1, 2, 4) for steps in self._steps for step in steps.tolist())
        )
        self._reduced: dict[int, Picture] = {}

    @classmethod
    def of_picture(cls, picture: Picture, levels: Levels) -> "Observation":
        return cls(Frame.from_image(picture, 0), levels)

    @property
    def size(self) -> Size:
        return self.frame.size

    @lazy
    def picture(self) -> Picture:
        """Return the whole frame, in the input's values."""
        return conform(self.frame.picture(), self._like.ndim, self._like.depth)

    @lazy
    def levelled(self) -> Picture:
        """Return the whole frame, in levels."""
        return self.levels.apply(self.picture)

    def window(self, pixels: Window) -> Picture:
        """Return a part of the frame, in levels."""
        if not self._converts_in_parts or "picture" in vars(self):
            return self.levelled[pixels]
        starts = [max(0, (part.start // ALIGNMENT - 1) * ALIGNMENT) for part in pixels]
        stops = [(part.stop // ALIGNMENT + 2) * ALIGNMENT for part in pixels]
        planes = [
            plane[
                *(
                    slice(int(a / n), int(b / n))
                    for a, b, n in zip(starts, stops, steps, strict=True)
                )
            ]
            for plane, steps in zip(self.frame.planes, self._steps, strict=True)
        ]
        inner = (slice(p.start - at, p.stop - at) for p, at in zip(pixels, starts, strict=True))
        return self.levels.apply(self.frame.layout.picture(planes)[*inner])

    def reduced(self, cell_side: int) -> Picture:
        """Return the frame in levels, with one pixel for each cell of this side."""
        if cell_side not in self._reduced:
            self._reduced[cell_side] = self._on_cells(cell_side)
        return self._reduced[cell_side]

    def differs_from(self, other: "Observation", levels: float) -> bool:
        """Tell whether any spot of the two frames differs by more than so many levels."""
        if self.frame.layout != other.frame.layout:
            return True
        pairs = zip(self._halves, other._halves, strict=True)
        yuv = self.frame.layout.yuv
        gain = yuv.matrix[0, 0] if yuv and yuv.bits > 8 else 1  # Deep planes do not fill 16 bits.
        limit = levels * self.levels.step / gain
        return any(cv2.norm(*pair, cv2.NORM_INF) > limit for pair in pairs)

    @lazy
    def _halves(self) -> list[Array]:
        return [halved(plane, CALM_SHRINKING) for plane in self.frame.planes]

    def _on_cells(self, side: int) -> Picture:
        """Average the frame over cells.

        Small ones need interpolated chroma, as the scene has it.
        """
        if not self._converts_in_parts or side < ALIGNMENT or "picture" in vars(self):
            return on_cells(self.levelled, side)
        planes = [
            on_cells(plane, side // int(steps[1]), side // int(steps[0]))
            for plane, steps in zip(self.frame.planes, self._steps, strict=True)
        ]
        return self.levels.apply(self.frame.layout.picture(planes))


def on_cells(picture: Picture, width: int, height: int | None = None) -> Picture:
    """Average a picture over cells of this many pixels. The last cells may be incomplete."""
    height = height or width
    below, beside = -picture.shape[0] % height, -picture.shape[1] % width
    if below or beside:
        picture = cv2.copyMakeBorder(picture, 0, below, 0, beside, cv2.BORDER_REPLICATE)
    size = picture.shape[1] // width, picture.shape[0] // height
    picture = halved(picture, min(width, height))
    return picture if width == height else cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
