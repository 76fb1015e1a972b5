"""Turn a method's first estimate, and what a removal made of it, into the result."""

from dataclasses import replace

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import with_holes
from bgmodel.core.settings import Reading
from bgmodel.io.sources import FrameSource
from bgmodel.removal import Removal, Repair
from bgmodel.removal.occlusion import OcclusionClassifier
from bgmodel.subspace.lowrank.kernels import Kernel

from .doubts import doubtful_places, report, report_fill
from .local.agreement import similarities
from .methods import Draft
from .result import Background

REPAIRED_CONFIDENCE = 0.5  # the confidence in pixels that a removal has taken from a few frames


def repaired_picture(
    draft: Draft, removal: Removal, mosaic: Mosaic, source: FrameSource
) -> Repair | None:
    """Remove the sure ghosts, and what the user asks for. Return None if there is neither."""
    if not (removal or (draft.ghosts and draft.ghosts.sure.any())):
        return None
    from bgmodel.removal import remover  # It is slow to load, and most runs need none of it.

    classifier = OcclusionClassifier(mosaic, similarities(Kernel("gauss", None), 3))
    return remover.repaired_picture(
        removal, draft.background.image, draft.ghosts, classifier, source
    )


def finish(
    draft: Draft, repair: Repair | None, mosaic: Mosaic, reading: Reading, removal: Removal
) -> Background:
    """Make the result from a method's estimate and its repair, and warn about doubts and fills.

    Args:
        draft: The method's estimate, which is not changed.
        repair: What a removal made of it, if anything was removed.
        mosaic: The aligned frames.
        reading: Says whether a panorama was asked for.
        removal: What the user asked to have removed.

    Returns:
        The background. It is black where the camera saw nothing, and NaN where no frame had a
        value.
    """
    result = _repaired(draft.background, repair) if repair else draft.background
    seen, replaced = mosaic.shown, repair.replaced if repair else None
    if not seen.all():
        result = replace(result, image=result.image.copy())
        result.image[~seen] = 0
        if result.confidence is not None:
            result = replace(result, confidence=result.confidence * seen)
    if draft.ghosts:
        if result.filled is not None and not removal.may_fill:
            report_fill(result.filled, mosaic, fill=removal.fill)
        places = doubtful_places(draft.ghosts, repair, mosaic)
        doubtful = np.any([np.zeros_like(seen), *places.values()], axis=0)
        doubts = report(places, mosaic, real_only=removal.real_only)
        result = replace(result, doubtful=doubtful, doubts=doubts)
    return replace(
        result,
        image=with_holes(result.image, _missing(mosaic, replaced)),
        aligned=result.aligned or bool(reading.align),
        coverage=seen if reading.panorama else None,
        warnings=tuple(monitor.current().warnings),
        notes=tuple(monitor.current().notes),
    )


def _repaired(result: Background, repair: Repair) -> Background:
    """Return the result with the repaired picture, whose changed parts get less confidence."""
    if result.confidence is not None:
        confidence = result.confidence * ~repair.replaced
        confidence[repair.repaired] = REPAIRED_CONFIDENCE
        result = replace(result, confidence=confidence)
    return replace(result, image=repair.picture, filled=repair.filled)


def _missing(mosaic: Mosaic, replaced: Mask | None) -> Mask | None:
    """Return where every frame had NaN, unless the user had that replaced."""
    if mosaic.registration.moves or (missing := mosaic.clip.missing) is None:
        return None
    return missing if replaced is None else missing & ~replaced
