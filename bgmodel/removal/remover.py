"""Carrying out a removal on an estimated picture."""

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Picture
from bgmodel.core.errors import SettingError
from bgmodel.io.sources import FrameSource

from .detection import Finder, check_names
from .inpainting import inpaint
from .naming import remove_named
from .plate import Plate
from .request import Mending, Removal
from .taking import take_first_sights, take_view
from .uncovering import remove_regions


def check_models(removal: Removal, *, load: bool = True) -> None:
    """Before the long work, refuse unknown names, and fetch the models."""
    if removal.names:
        check_names(removal)
        if load:
            Finder(removal)


def mend(removal: Removal, picture: Picture, mosaic: Mosaic, source: FrameSource) -> Mending:
    """Real pixels come first, and only what no frame shows is filled."""
    seen = mosaic.shown
    hole = np.zeros_like(seen) if mosaic.masked is None else mosaic.masked
    plate = Plate(picture, mosaic, seen, hole)
    take_first_sights(plate, mosaic)
    for take in removal.takes:
        if (frame := source.taken(take.position)) and source.holds(frame.index):
            take_view(plate, take, frame, mosaic)
    if removal.names:
        remove_named(plate, Finder(removal))
    if removal.regions:
        view = mosaic.usual.show if mosaic.usual else None
        masks = [region.on(picture, view).mask(mosaic.result_size) for region in removal.regions]
        remove_regions(plate, mosaic.onto_canvas(np.any(masks, axis=0)))
    picture = _filled(plate, removal.fill)
    mending = Mending(picture, plate.mended, plate.hole if removal.may_fill else None)
    monitor.trace(mending)
    return mending


def _filled(plate: Plate, fill: bool) -> Array:
    if not plate.hole.any():
        return plate.picture
    share = f"{max(plate.hole.sum() / plate.seen.sum(), 0.001):.1%} of the picture"
    if not fill:
        monitor.note(f"no frame shows {share}, which is left transparent")
        plate.picture[plate.hole] = 0
        return plate.picture
    if not plate.known.any():
        raise SettingError(
            "all of the picture is removed or ignored, so there is nothing to fill it from"
        )
    monitor.note(f"no frame shows {share}, which is filled in from the rest")
    monitor.progress("Filling", 0, None)
    return inpaint(plate.picture, plate.hole, plate.seen)
