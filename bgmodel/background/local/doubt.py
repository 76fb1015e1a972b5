"""How sure the montage is of each cell, and the warning where it is not."""

import cv2
import numpy as np

from ...arrays import Array
from ...frames import Layout
from .continuation import WELL_SEEN
from .evidence import Evidence, distance, spread, tones
from .montage import Montage

CLEAR_MARGIN = 0.3  # cost per cell by which a view must beat its rivals for full confidence
RECURRENT = 8  # returns of a view, from which no rival matters
DOUBTFUL = 0.1  # confidence below which doubt grows, to be complete at 0
LARGE_REGION = 0.025  # share of the picture, in complete doubt, that is worth a warning
INVENTED = 30  # tones by which a patch must differ from every frame's to lie on a joint
LONG_JOINT = 32  # such patches, two for each cell along the joint, that are worth one too
FEWEST_SIGHTS = 3  # frames; a panorama's rim that fewer saw has nothing to be doubted against
_GAP = np.ones((5, 5), np.uint8)  # across which a joint goes on, as from one leg to the other


def confidence(montage: Montage, seen: Array) -> Array:
    """From 0 to 1. Low where few other frames confirm a cell, or a rival view nearly won it.

    `seen` is the number of frames that saw each cell. The confirmation is the root of the share
    of the others that show the same, and is 1 from a half upwards.
    """
    others = np.maximum(montage.confirmations - 1, 0) / np.maximum(seen - 1, 1)
    confirmed = np.sqrt(2 * others) if seen.max() > 1 else np.ones_like(others)
    # Views that keep taking turns, as of branches in the wind, are all the scene.
    lead = np.maximum(montage.margin / CLEAR_MARGIN, montage.returns / RECURRENT)
    unrivalled = np.square(np.minimum(lead, 1), dtype=np.float32)
    # A rival that resembles the winner in single cells is a rival there too.
    unrivalled = cv2.morphologyEx(unrivalled, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return (np.minimum(confirmed, 1) * unrivalled).astype(np.float32)


def doubt_warning(confidence: Array, seen: Array, layout: Layout) -> str | None:
    """Where the large doubtful regions lie in the upright picture, if there are any."""
    judged = seen >= min(FEWEST_SIGHTS, seen.max())
    doubt = layout.orientation.upright(np.maximum(1 - confidence / DOUBTFUL, 0) * judged)
    _, regions, boxes, _ = cv2.connectedComponentsWithStats((doubt > 0).view(np.uint8))
    weights = np.bincount(regions.ravel(), doubt.ravel()) / doubt.size
    if not (large := weights >= LARGE_REGION).any():
        return None
    share = large[regions.astype(int)].mean()
    return (
        f"{share:.0%} of the picture is doubtful, most of it "
        f"{_place(boxes[weights.argmax()], doubt, layout)}: the footage hardly shows the "
        "scene there, or shows two that fit equally well. Look for a ghost, and add footage or "
        "choose a part in which the place is clear; `estimate --confidence` writes a map"
    )


def joint_warning(montage: Montage, evidence: Evidence, layout: Layout) -> str | None:
    """Where something ends at the edge of the frames that show the place without it.

    The montage then has a line of patches that no frame shows whole.
    """
    if evidence.coverage is None:
        return None
    unseen = 255
    distances = distance(tones(evidence.levels), tones(montage.levels))
    worst = spread(np.where(evidence.coverage > WELL_SEEN, distances, unseen))
    invented = (worst.min(axis=0) > INVENTED) & ((worst < unseen).sum(axis=0) >= FEWEST_SIGHTS)
    joints = layout.orientation.upright(invented)
    joined = cv2.dilate(joints.view(np.uint8), _GAP)
    count, lines, boxes, _ = cv2.connectedComponentsWithStats(joined)
    lengths = np.bincount(lines[joints], minlength=count)
    if lengths.max() < LONG_JOINT:
        return None
    longest = boxes[lengths.argmax()]
    return (
        f"part of a ghost may stay {_place(longest, joints, layout)}: the camera saw only "
        "some of that place empty. Add footage that shows all of it"
    )


def _place(box: Array, cells: Array, layout: Layout) -> str:
    """The ninth of the picture that holds the centre of a box in a map of cells, and its pixels."""
    corner, size = box[:4].reshape(2, 2) / cells.shape[::-1]
    column, row = (3 * (corner + size / 2)).astype(int)
    ninth = f"{('top', '', 'bottom')[row]} {('left', '', 'right')[column]}".strip() or "centre"
    (left, top), (right, bottom) = np.rint(np.array([corner, corner + size]) * layout.size)
    return f"at the {ninth} (x {left:.0f} to {right:.0f}, y {top:.0f} to {bottom:.0f})"
