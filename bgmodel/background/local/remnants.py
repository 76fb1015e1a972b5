"""Finding a ghost that the montage had to keep, for lack of a view without it.

Such a ghost may have no rival, and so be free of doubt. It shows as a long line of cells.
"""

import cv2
import numpy as np

from ...arrays import Array
from .doubt import FEWEST_SIGHTS, Suspicion
from .evidence import UNLIKE, Evidence, dilated, distance, morphed, tones

INVENTED = 30  # tones by which a patch must differ from every frame's to lie on a joint
LONG_JOINT = 32  # such patches, two for each cell along the joint, that are worth a warning
STEP = 25  # tones across an edge that can be a thing's outline
LONG_OUTLINE = 75  # cells, two for each along an outline: more than a passer-by follows by chance
HOLE = 7  # cells across, in which a passer-by may match the scene
GAP = 5  # cells across which a joint goes on, as from one leg to the other


def remnant(montage: Array, evidence: Evidence) -> Suspicion:
    """The cells along something that frames show to be no part of the scene, if there is any."""
    frames, scene = tones(evidence.levels), tones(montage)
    distances, seen = distance(frames, scene), evidence.well_seen
    if evidence.coverage is not None:
        joint = _longest(_joints(distances, seen), GAP)
        if joint.sum() >= LONG_JOINT:
            return Suspicion("joint", [joint])
    outlines = _long_outlines(frames, scene, distances, seen)
    return Suspicion("outline", [max(outlines, key=np.sum)] if len(outlines) > 1 else [])


def _joints(distances: Array, seen: Array) -> Array:
    """Patches that no frame shows whole: a thing ends where the frames without it do."""
    unseen = 255
    worst = dilated(np.where(seen, distances, unseen))
    return (worst.min(axis=0) > INVENTED) & ((worst < unseen).sum(axis=0) >= FEWEST_SIGHTS)


def _long_outlines(frames: Array, scene: Array, distances: Array, seen: Array) -> list[Array]:
    """For each frame that has one, a long line where it starts to differ along the scene's edges.

    Around a passer-by the frame has the edge. If the scene has it, a thing has left.
    """
    blobs = morphed((distances > UNLIKE).view(np.uint8), cv2.MORPH_OPEN)
    rims = morphed(morphed(blobs, cv2.MORPH_CLOSE, HOLE), cv2.MORPH_GRADIENT) > 0
    steps = _steps(scene)
    rims &= (steps > STEP) & (morphed(seen.view(np.uint8), cv2.MORPH_ERODE) > 0)
    many = np.flatnonzero(np.count_nonzero(rims.reshape(len(rims), -1), axis=1) >= LONG_OUTLINE)
    outlines = (rims[number] & (2 * _steps(frames[number]) < steps) for number in many)
    lines = (_longest(cells) for cells in outlines if np.count_nonzero(cells) >= LONG_OUTLINE)
    return [line for line in lines if np.count_nonzero(line) >= LONG_OUTLINE]


def _steps(thumbnail: Array) -> Array:
    """The range of each 3×3 patch, on average over the channels."""
    return morphed(thumbnail, cv2.MORPH_GRADIENT).mean(axis=0, dtype=np.float32)


def _longest(cells: Array, gap: int = 3) -> Array:
    """The line that has most of the cells."""
    joined = cv2.dilate(cells.view(np.uint8), np.ones((gap, gap), np.uint8))
    count, lines = cv2.connectedComponents(joined)
    return cells & (lines == np.bincount(lines[cells], minlength=count).argmax())
