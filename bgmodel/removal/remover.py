"""Carrying out a removal on an estimated picture."""

from collections.abc import Sequence

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, Picture
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import grown, share
from bgmodel.io.sources import FrameSource, Region

from .composing import replace_from_frames
from .detection import Finder, check_names
from .inpainting import inpaint
from .naming import remove_named
from .occlusion import OUTLINE_SCORE, Ghosts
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


def mend(
    removal: Removal, picture: Picture, ghosts: Ghosts | None, mosaic: Mosaic, source: FrameSource
) -> Mending:
    """Remove the sure ghosts and what the user asks for.

    Real pixels come first, and only what no frame shows is filled.
    """
    seen = mosaic.shown
    hole = np.zeros_like(seen) if mosaic.masked is None else mosaic.masked
    plate = Plate(picture, mosaic, seen, hole)
    take_first_sights(plate, mosaic)
    if ghosts:
        _remove_ghosts(plate, ghosts, ghosts.sure)
    if ghosts and removal.doubts:
        _remove_doubts(plate, ghosts)
    for take in removal.takes:
        if (frame := source.taken(take.position)) and source.holds(frame.index):
            take_view(plate, take, frame, mosaic)
    if removal.names:
        remove_named(plate, Finder(removal))
    if removal.regions:
        _remove_regions(plate, removal.regions, picture, ghosts, mosaic)

    mending = _finished(plate, removal, ghosts)
    monitor.trace(mending)
    return mending


def _remove_ghosts(plate: Plate, ghosts: Ghosts, region: Mask) -> None:
    if region.any():
        replace_from_frames(plate, grown(region, ghosts.margin), ghosts.clear)


def _remove_regions(
    plate: Plate, regions: Sequence[Region], picture: Picture, ghosts: Ghosts | None, mosaic: Mosaic
) -> None:
    """A box stands for the object that the network finds in it, and else for all that it holds."""
    view = mosaic.usual.show if mosaic.usual else None
    whole = np.zeros_like(plate.seen)
    for region in regions:
        mask = mosaic.onto_canvas(region.on(picture, view).mask(mosaic.result_size))
        if ghosts and isinstance(region.shape, tuple) and (found := ghosts.filling(mask)).any():
            _remove_ghosts(plate, ghosts, found)
        else:
            whole |= mask
    if ghosts:  # What frames have shown behind a ghost is the scene already.
        whole &= ~(plate.mended & (share(grown(ghosts.sure, ghosts.margin), size_of(whole)) > 0.5))
    remove_regions(plate, whole)


def _remove_doubts(plate: Plate, ghosts: Ghosts) -> None:
    """Only the network's doubts have an object's shape. The others are treated as painted masks."""
    for reason, region in ghosts.doubtful.items():
        if reason == "stirring":
            _remove_ghosts(plate, ghosts, region)
        else:
            remove_regions(plate, share(region, size_of(plate.seen)) > 0.5)


def _finished(plate: Plate, removal: Removal, ghosts: Ghosts | None) -> Mending:
    """Keep the hole as it is, make it black, or fill it."""
    hole = plate.hole
    if removal.real_only:
        return Mending(plate.picture, plate.mended, None, kept=hole)
    if not hole.any():
        return Mending(plate.picture, plate.mended, hole if removal.may_fill else None)
    if removal.fill:
        picture = _filled(plate, ghosts)
    else:
        picture = plate.picture
        picture[hole] = 0
    if removal.may_fill:  # Otherwise the user did not ask for it, and gets a warning.
        portion = max(hole.sum() / plate.seen.sum(), 0.001)
        state = "filled in from the rest" if removal.fill else "left transparent"
        monitor.note(f"no frame shows {portion:.1%} of the picture, which is {state}")
    return Mending(picture, plate.mended, hole)


def _filled(plate: Plate, ghosts: Ghosts | None) -> Array:
    """Nothing is copied from a likely ghost, unless there is nothing else to copy."""
    if not plate.known.any():
        raise SettingError(
            "all of the picture is removed or ignored, so there is nothing to fill it from"
        )
    usable = plate.seen
    if ghosts:
        is_likely = share(ghosts.score > OUTLINE_SCORE, size_of(usable)) > 0
        if (trusted := plate.known & (plate.mended | ~is_likely)).any():
            usable = trusted
    monitor.progress("Filling", 0, None)
    return inpaint(plate.picture, plate.hole, usable)
