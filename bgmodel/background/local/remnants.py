"""Finding a ghost that the montage had to keep, for lack of a view without it.

Such a ghost may have no rival, and so be free of doubt. It shows as a long line of cells.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask

from .doubt import FEWEST_SIGHTS, Suspicion
from .evidence import UNLIKE, Evidence, dilated, distance, morphed, tones

INVENTED = 30  # tones by which a patch must differ from every frame's to lie on a joint
LONG_JOINT = 32  # such patches, two for each cell along the joint, that are worth a warning
STEP = 25  # tones across an edge that can be a thing's outline
LONG_OUTLINE = 75  # cells, two for each along an outline: more than a passer-by follows by chance
HOLE = 7  # cells across, in which a passer-by may match the scene
GAP = 5  # cells across which a joint goes on, as from one leg to the other


def remnant(montage: Array, evidence: Evidence) -> Suspicion:
    """The cells of something that frames show to be no part of the scene, if there is any."""
    frames, scene = tones(evidence.levels), tones(montage)
    distances, seen = distance(frames, scene), evidence.well_seen
    if evidence.coverage is not None:
        joint = _longest(_joints(distances, seen), GAP)
        if joint.sum() >= LONG_JOINT:
            return Suspicion("joint", [_beside(joint)])
    outlines = _long_outlines(frames, scene, distances, seen)
    if len(outlines) < 2:
        return Suspicion("outline", [])
    line, rims = max(outlines, key=lambda outline: outline[0].sum())
    return Suspicion("outline", [_hull(line | rims & _within_reach(line))])


def _hull(cells: Mask) -> Mask:
    corners = cv2.convexHull(cv2.findNonZero(cells.view(np.uint8)))
    return cv2.fillConvexPoly(np.zeros(cells.shape, np.uint8), corners, 1) > 0


def _within_reach(line: Mask) -> Mask:
    """Where the rest of a thing can lie, if this is one side of it."""
    _, _, width, height = cv2.boundingRect(line.view(np.uint8))
    return cv2.dilate(line.view(np.uint8), np.ones((width | 3, 2 * height + 1), np.uint8)) > 0


def _beside(joint: Array) -> Array:
    """A joint with a margin of half its length, since the ghost may lie on either side of it."""
    _, _, width, height = cv2.boundingRect(joint.view(np.uint8))
    return cv2.dilate(joint.view(np.uint8), np.ones((width | 3, height | 3), np.uint8)) > 0


def _joints(distances: Array, seen: Mask) -> Mask:
    """Patches that no frame shows whole: a thing ends where the frames without it do."""
    unseen = 255
    worst = dilated(np.where(seen, distances, unseen))
    return (worst.min(axis=0) > INVENTED) & ((worst < unseen).sum(axis=0) >= FEWEST_SIGHTS)


def _long_outlines(
    frames: Array, scene: Array, distances: Array, seen: Mask
) -> list[tuple[Array, Array]]:
    """For each frame that has one, a long line where it starts to differ along the scene's edges.

    Around a passer-by the frame has the edge. If the scene has it, a thing has left. With each
    line come all the edges at which that frame differs, since they hold the thing's other side.
    """
    blobs = morphed((distances > UNLIKE).view(np.uint8), cv2.MORPH_OPEN)
    rims = morphed(morphed(blobs, cv2.MORPH_CLOSE, HOLE), cv2.MORPH_GRADIENT) > 0
    steps = _steps(scene)
    rims &= (steps > STEP) & (morphed(seen.view(np.uint8), cv2.MORPH_ERODE) > 0)
    many = np.flatnonzero(np.count_nonzero(rims.reshape(len(rims), -1), axis=1) >= LONG_OUTLINE)
    outlines = ((rims[n] & (2 * _steps(frames[n]) < steps), rims[n]) for n in many)
    lines = ((_longest(cells), rim) for cells, rim in outlines if cells.sum() >= LONG_OUTLINE)
    return [(line, rim) for line, rim in lines if line.sum() >= LONG_OUTLINE]


def _steps(thumbnail: Array) -> Floats:
    """The range of each 3×3 patch, on average over the channels."""
    return morphed(thumbnail, cv2.MORPH_GRADIENT).mean(axis=0, dtype=np.float32)


def _longest(cells: Mask, gap: int = 3) -> Mask:
    """The line that has most of the cells."""
    joined = cv2.dilate(cells.view(np.uint8), np.ones((gap, gap), np.uint8))
    count, lines = cv2.connectedComponents(joined)
    return cells & (lines == np.bincount(lines[cells], minlength=count).argmax())
