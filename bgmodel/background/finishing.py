"""From a method's draft, and what a removal made of it, to the result."""

from dataclasses import replace

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import with_holes
from bgmodel.core.settings import Reading
from bgmodel.io.sources import FrameSource
from bgmodel.removal import Mending, Removal
from bgmodel.removal.occlusion import Judge
from bgmodel.subspace.lowrank.kernels import Kernel

from .doubts import doubtful_places, report, report_fill
from .local.agreement import similarities
from .methods import Draft
from .result import Background

MENDED = 0.5  # the confidence in pixels that a removal has taken from a few frames


def mend(draft: Draft, removal: Removal, mosaic: Mosaic, source: FrameSource) -> Mending | None:
    """Remove the sure ghosts, and what the user asks for. Return None if there is neither."""
    if not (removal or (draft.ghosts and draft.ghosts.sure.any())):
        return None
    from bgmodel.removal import remover  # It is slow to load, and most runs need none of it.

    judge = Judge(mosaic, similarities(Kernel("gauss", None), 3))
    return remover.mend(removal, draft.background.image, draft.ghosts, judge, source)


def finish(
    draft: Draft, mending: Mending | None, mosaic: Mosaic, reading: Reading, removal: Removal
) -> Background:
    """Black where the camera saw nothing, NaN where no frame had a value, and with its doubts.

    The draft stays as it is.
    """
    result = _mended(draft.background, mending) if mending else draft.background
    seen, replaced = mosaic.shown, mending.replaced if mending else None
    if not seen.all():
        result = replace(result, image=result.image.copy())
        result.image[~seen] = 0
        if result.confidence is not None:
            result = replace(result, confidence=result.confidence * seen)
    if draft.ghosts:
        if result.filled is not None and not removal.may_fill:
            report_fill(result.filled, mosaic, fill=removal.fill)
        places = doubtful_places(draft.ghosts, mending, mosaic)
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


def _mended(result: Background, mending: Mending) -> Background:
    if result.confidence is not None:
        confidence = result.confidence * ~mending.replaced
        confidence[mending.mended] = MENDED
        result = replace(result, confidence=confidence)
    return replace(result, image=mending.picture, filled=mending.filled)


def _missing(mosaic: Mosaic, replaced: Mask | None) -> Mask | None:
    """Where every frame had NaN, unless the user had that replaced."""
    if mosaic.registration.moves or (missing := mosaic.clip.missing) is None:
        return None
    return missing if replaced is None else missing & ~replaced
