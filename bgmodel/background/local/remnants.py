"""Find a ghost that the montage had to keep, for lack of a view without it.

Such a ghost may have no competing view, and so be free of doubt. It shows as a long line of cells.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask

from .doubt import FEWEST_OBSERVATIONS, SuspectPlaces
from .evidence import UNLIKE_DISTANCE, Evidence, dilated, distance, log_intensities, morphed

# tuned; distance by which a patch must differ from every frame's to lie on a seam
SEAM_DISTANCE = 30
# tuned; such patches, two for each cell along the seam, that are worth a warning
LONG_SEAM_PATCHES = 32
OUTLINE_STEP = 25  # tuned; distance across an edge that can be an object's outline
# tuned; cells, two for each along an outline: more than a passer-by follows by chance
LONG_OUTLINE_CELLS = 75
HOLE_CELLS = 7  # tuned; cells across, in which a passer-by may match the scene
GAP_CELLS = 5  # tuned; cells across which a seam goes on, as from one leg to the other


def remnant(montage: Array, evidence: Evidence) -> SuspectPlaces:
    """Return the cells of anything that the frames show to be no part of the scene."""
    frames, scene = log_intensities(evidence.levels), log_intensities(montage)
    distances, seen = distance(frames, scene), evidence.well_seen
    if evidence.coverage is not None:
        seam = _longest(_seams(distances, seen), GAP_CELLS)
        if seam.sum() >= LONG_SEAM_PATCHES:
            return SuspectPlaces("joint", [_beside(seam)])
    outlines = _long_outlines(frames, scene, distances, seen)
    if len(outlines) < 2:
        return SuspectPlaces("outline", [])
    line, rims = max(outlines, key=lambda outline: outline[0].sum())
    return SuspectPlaces("outline", [_hull(line | rims & _within_reach(line))])


def _hull(cells: Mask) -> Mask:
    """Return the convex hull of some cells."""
    corners = cv2.convexHull(cv2.findNonZero(cells.view(np.uint8)))
    return cv2.fillConvexPoly(np.zeros(cells.shape, np.uint8), corners, 1) > 0


def _within_reach(line: Mask) -> Mask:
    """Return where the rest of an object can lie, if this line is one side of it."""
    _, _, width, height = cv2.boundingRect(line.view(np.uint8))
    return cv2.dilate(line.view(np.uint8), np.ones((width | 3, 2 * height + 1), np.uint8)) > 0


def _beside(seam: Array) -> Array:
    """Return a seam with a margin of half its length, since the ghost may lie on either side."""
    _, _, width, height = cv2.boundingRect(seam.view(np.uint8))
    return cv2.dilate(seam.view(np.uint8), np.ones((width | 3, height | 3), np.uint8)) > 0


def _seams(distances: Array, seen: Mask) -> Mask:
    """Return the patches that no frame shows whole.

    An object ends where the frames without it do.
    """
    unseen = 255
    worst = dilated(np.where(seen, distances, unseen))
    return (worst.min(axis=0) > SEAM_DISTANCE) & (
        (worst < unseen).sum(axis=0) >= FEWEST_OBSERVATIONS
    )


def _long_outlines(
    frames: Array, scene: Array, distances: Array, seen: Mask
) -> list[tuple[Array, Array]]:
    """Return the long lines along the scene's edges at which frames start to differ.

    There is one for each frame that has such a line.

    Around a passer-by the frame has the edge. If the scene has it, an object has left. With each
    line come all the edges at which that frame differs, since they hold the object's other side.
    """
    blobs = morphed((distances > UNLIKE_DISTANCE).view(np.uint8), cv2.MORPH_OPEN)
    rims = morphed(morphed(blobs, cv2.MORPH_CLOSE, HOLE_CELLS), cv2.MORPH_GRADIENT) > 0
    steps = _steps(scene)
    rims &= (steps > OUTLINE_STEP) & (morphed(seen.view(np.uint8), cv2.MORPH_ERODE) > 0)
    many = np.flatnonzero(
        np.count_nonzero(rims.reshape(len(rims), -1), axis=1) >= LONG_OUTLINE_CELLS
    )
    outlines = ((rims[n] & (2 * _steps(frames[n]) < steps), rims[n]) for n in many)
    lines = ((_longest(cells), rim) for cells, rim in outlines if cells.sum() >= LONG_OUTLINE_CELLS)
    return [(line, rim) for line, rim in lines if line.sum() >= LONG_OUTLINE_CELLS]


def _steps(thumbnail: Array) -> Floats:
    """Return the range of each 3×3 patch, on average over the channels."""
    return morphed(thumbnail, cv2.MORPH_GRADIENT).mean(axis=0, dtype=np.float32)


def _longest(cells: Mask, gap: int = 3) -> Mask:
    """Return the line that has most of the cells."""
    joined = cv2.dilate(cells.view(np.uint8), np.ones((gap, gap), np.uint8))
    count, lines = cv2.connectedComponents(joined)
    return cells & (lines == np.bincount(lines[cells], minlength=count).argmax())
