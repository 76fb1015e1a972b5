"""Carry out a removal on an estimated picture."""

from collections.abc import Iterator

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, Picture
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import covered_share
from bgmodel.io.sources import FrameSource

from .composing import Target, replace
from .detection import Finder, check_names
from .inpainting import inpaint
from .naming import find_named
from .occlusion import OUTLINE_SCORE, Ghosts, OcclusionClassifier
from .plate import Plate
from .request import Removal, Repair, Take
from .taking import take_first_observations, take_view
from .targets import ghost_target, marked_target


def check_models(removal: Removal, *, load: bool = True) -> None:
    """Before the long work, refuse unknown names, and fetch the models."""
    if removal.names:
        check_names(removal)
        if load:
            Finder(removal)


def repaired_picture(
    removal: Removal,
    picture: Picture,
    ghosts: Ghosts | None,
    classifier: OcclusionClassifier,
    source: FrameSource,
) -> Repair:
    """Remove the sure ghosts and what the user asks for.

    Real pixels come first, and only what no frame shows is filled.

    Args:
        removal: What the user has asked for.
        picture: The upright background, in the input's values.
        ghosts: What the network has found in it, or None unless the method is `local`.
        classifier: Runs the network on the frames.
        source: Supplies the frames that the user has named with `take`.

    Returns:
        The new picture, with (H, W) masks of the pixels that are real and that are invented.
    """
    mosaic = classifier.mosaic
    hole = np.zeros_like(mosaic.shown) if mosaic.masked is None else mosaic.masked
    plate = Plate(picture, mosaic, mosaic.shown, hole)
    take_first_observations(plate, mosaic)
    for target in (
        _ghost_targets(ghosts, picture, classifier, doubts=removal.doubts) if ghosts else ()
    ):
        replace(plate, target)
    for take in removal.takes:
        if (frame := source.taken(take.position)) and source.holds(frame.index):
            take_view(plate, take, frame, mosaic)
            picture = np.where(_box_of(take, picture), plate.picture, picture)
    for target in _marked_targets(removal, picture, _replaced(ghosts, plate), classifier):
        replace(plate, target)

    repair = _finished(plate, removal, ghosts)
    monitor.trace(repair)
    return repair


def _replaced(ghosts: Ghosts | None, plate: Plate) -> Mask:
    """Return the sure ghosts at full size."""
    return (
        covered_share(ghosts.sure, size_of(plate.seen)) > 0.5
        if ghosts
        else np.zeros_like(plate.seen)
    )


def _box_of(take: Take, picture: Picture) -> Mask:
    """Return a take's box as a mask that broadcasts against the picture."""
    box = take.region.mask(size_of(picture))
    return box[..., None] if picture.ndim == 3 else box


def _ghost_targets(
    ghosts: Ghosts, picture: Picture, classifier: OcclusionClassifier, *, doubts: bool
) -> Iterator[Target]:
    """Yield the sure ghosts, and the doubts if asked. Rough doubts are treated as painted masks."""
    doubtful = dict(ghosts.doubtful) if doubts else {}
    found = ghosts.sure | doubtful.pop("stirring", False)
    if ghosts.comparison and found.any():
        yield ghost_target(found, ghosts.comparison, classifier)
    for region in doubtful.values():
        mask = covered_share(region, size_of(picture)) > 0.5
        yield marked_target(picture, classifier, mask, np.zeros_like(mask))


def _marked_targets(
    removal: Removal, picture: Picture, ghosts: Mask, classifier: OcclusionClassifier
) -> Iterator[Target]:
    """Yield the objects that the user has named, and then each box and mask."""
    mosaic = classifier.mosaic
    if removal.names:
        named, detected = find_named(picture, classifier, Finder(removal))
        if named.any():
            yield marked_target(picture, classifier, named, ghosts, detected=detected)
    view = mosaic.reference.warp_to_frame if mosaic.reference else None
    for region in monitor.track("Uncovering", removal.regions, len(removal.regions)):
        mask = mosaic.onto_canvas(region.on(picture, view).mask(mosaic.result_size))
        if mask.any():
            yield marked_target(
                picture, classifier, mask, ghosts, is_box=isinstance(region.shape, tuple)
            )


def _finished(plate: Plate, removal: Removal, ghosts: Ghosts | None) -> Repair:
    """Keep the hole as it is, make it black, or fill it."""
    hole = plate.hole
    if removal.real_only:
        return Repair(plate.picture, plate.repaired, None, kept=hole)
    if not hole.any():
        return Repair(plate.picture, plate.repaired, hole if removal.may_fill else None)
    if removal.fill:
        picture = _filled(plate, ghosts)
    else:
        picture = plate.picture
        picture[hole] = 0
    if removal.may_fill:  # Otherwise the user did not ask for it, and gets a warning.
        portion = max(hole.sum() / plate.seen.sum(), 0.001)
        state = "filled in from the rest" if removal.fill else "left transparent"
        monitor.note(f"no frame shows {portion:.1%} of the picture, which is {state}")
    return Repair(picture, plate.repaired, hole)


def _filled(plate: Plate, ghosts: Ghosts | None) -> Array:
    """Fill the plate's hole.

    Nothing is copied from a likely ghost, unless there is nothing else.
    """
    if not plate.known.any():
        raise SettingError(
            "all of the picture is removed or ignored, so there is nothing to fill it from; "
            "mark less of it"
        )
    usable = plate.seen
    if ghosts and ghosts.comparison:
        is_likely = covered_share(ghosts.comparison.score > OUTLINE_SCORE, size_of(usable)) > 0
        if (trusted := plate.known & (plate.repaired | ~is_likely)).any():
            usable = trusted
    monitor.progress("Filling", 0, None)
    return inpaint(plate.picture, plate.hole, usable)
