"""Pasting one frame's view into a box of the result."""

import cv2
import numpy as np

from ..arrays import Array, conform
from ..camera import Alignment
from ..frames import Frame
from ..monitor import Monitor
from .masks import window_around
from .plate import Plate, relit
from .request import Take
from .visibility import shown_by

SURROUNDINGS = 24  # pixels around the box, whose light the frame is given


def take_view(
    plate: Plate, take: Take, frame: Frame, alignment: Alignment, monitor: Monitor
) -> None:
    box = take.region.mask(plate.seen.shape[::-1]) & plate.seen
    picture, shown = _on_canvas(frame, alignment)
    if (missed := (box & ~shown).sum()) or not box.any():
        part = f"{missed / box.sum():.0%}" if (box & shown).any() else "any"
        monitor.warn(
            f"{take.frame_name} does not show {part} of the box {take.region.name}, "
            "so that stays as it was; take another frame"
        )
    if (box & shown).any():
        window = window_around(box, SURROUNDINGS)
        levels = plate.exposed(picture[window], plate.gain(picture, shown, box))
        levels = relit(levels, plate.levels(window), (plate.known & shown & ~box)[window])
        plate.paste(window, (box & shown)[window], levels)


def _on_canvas(frame: Frame, alignment: Alignment) -> tuple[Array, Array]:
    """The frame's upright picture, and what it shows: nothing, if it cannot be registered."""
    layout, camera = alignment.clip.layout, alignment.camera
    picture = conform(frame.picture(), layout.ndim, layout.depth)
    nothing = np.zeros(layout.size[::-1], bool)
    if not (camera and alignment.moved):
        fits = frame.size == layout.size
        return picture, shown_by(None, frame.ignored, layout.size) if fits else nothing
    fits = (frame.layout.width, frame.layout.height) == camera.frame_size
    if not fits or (view := camera.locate(frame)) is None:
        return picture, nothing
    view = view.upright(layout.orientation)
    warped = view.steady(picture.astype(layout.dtype), interpolation=cv2.INTER_CUBIC)
    return warped, shown_by(view, frame.ignored, layout.size)
