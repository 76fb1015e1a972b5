"""Paste one frame's view into a part of the result."""

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, conform
from bgmodel.core.frames import Frame
from bgmodel.core.morphology import window_around

from .plate import Plate, relit
from .request import Take
from .visibility import shown_by

SURROUNDING_PIXELS = 24  # pixels around the box, whose light the frame is given


def take_view(plate: Plate, take: Take, frame: Frame, mosaic: Mosaic) -> None:
    """Paste a frame into a take's box, and warn about any part that the frame does not show."""
    box = take.region.mask(plate.seen.shape[::-1]) & plate.seen
    picture, shown = on_canvas(frame, mosaic)
    if (missed := (box & ~shown).sum()) or not box.any():
        part = f"{missed / box.sum():.0%}" if (box & shown).any() else "any"
        monitor.warn(
            f"{take.frame_name} does not show {part} of the box {take.region.name}, "
            "so that stays as it was; take another frame"
        )
    _paste(plate, box, picture, shown)


def take_first_observations(plate: Plate, mosaic: Mosaic) -> None:
    """Close the holes that only frames outside the sample of a fixed camera show."""
    if (sights := mosaic.clip.first_observations) and not mosaic.registration.moves:
        _paste(plate, plate.hole.copy(), *on_canvas(sights, mosaic))


def _paste(plate: Plate, where: Mask, picture: Array, shown: Mask) -> None:
    """Paste what a picture shows of a region, in the light of the plate around it."""
    if (where & shown).any():
        window = window_around(where, SURROUNDING_PIXELS)
        levels = plate.exposed(picture[window], plate.gain(picture, shown, where))
        levels = relit(levels, plate.levels(window), (plate.known & shown & ~where)[window])
        plate.paste(window, (where & shown)[window], levels)


def on_canvas(frame: Frame, mosaic: Mosaic) -> tuple[Array, Mask]:
    """Return a frame's upright picture on the canvas, and what it shows.

    A lost frame shows nothing.
    """
    layout, camera = mosaic.clip.layout, mosaic.camera
    picture = conform(frame.picture(), layout.ndim, layout.depth)
    nothing = np.zeros(layout.size[::-1], bool)
    if not (camera and mosaic.registration.moves):
        fits = frame.size == layout.size
        return picture, shown_by(None, frame.ignored, layout.size) if fits else nothing
    fits = (frame.layout.width, frame.layout.height) == camera.frame_size
    if not fits or (view := camera.locate(frame)) is None:
        return picture, nothing
    view = view.upright(layout.orientation)
    warped = view.warp_to_scene(picture.astype(layout.dtype), interpolation=cv2.INTER_CUBIC)
    return warped, shown_by(view, frame.ignored, layout.size)
