"""Choose, from all kept frames, those that evenly spaced ones may have missed."""

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core.arrays import Floats, Mask, Picture
from bgmodel.core.frames import Levels, resized
from bgmodel.core.morphology import covered_share

FRAMES_OF_EACH_KIND = 8
ALIKE_LEVELS, UNLIKE_LEVELS = 8, 20  # tuned; by which a cell differs from the picture's


def telling_frames(picture: Picture, mosaic: Mosaic, suspected: Mask) -> list[int]:
    """Return the numbers of frames that tell most about the suspected places of a picture.

    Some look like the picture there, and so can vouch for a view that the footage shows only
    briefly. The others differ from it, and so may show the scene behind a ghost.
    """
    clip = mosaic.clip
    layout, cells = clip.layout, clip.cells
    size = cells.shape[3], cells.shape[2]
    places = covered_share(layout.orientation.stored(suspected), size) > 0
    own = np.atleast_3d(resized(layout.orientation.stored(picture).astype(np.float32), size))
    differences = np.abs(cells[:, :, places] - own[places].T).mean(axis=1)
    differences /= Levels.of(cells, layout.dtype).step
    seen = True if clip.coverage is None else clip.coverage[:, places] > 0.5
    kinds = differences < ALIKE_LEVELS, differences > UNLIKE_LEVELS
    return [number for kind in kinds for number in covering(kind & seen, FRAMES_OF_EACH_KIND)]


def covering(masks: Mask, count: int) -> list[int]:
    """Choose up to `count` rows of (N, m) that together cover each column as often as they can.

    The row that covers most comes first.
    """
    rows: Floats = masks.astype(np.float32)
    worth = np.ones(rows.shape[1], np.float32)
    chosen: list[int] = []
    while len(chosen) < count and (gains := rows @ worth).max() > 0:
        chosen.append(best := int(gains.argmax()))
        worth *= 1 - 0.75 * rows[best]
        rows[best] = 0
    return chosen
