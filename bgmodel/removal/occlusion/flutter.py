"""Tell what flutters, as a flag does, from someone who shifts about.

The network sees frames that lie far apart, in which the two look alike. But a flag changes as much
from one frame of a video to the next as over the whole clip, and a person does not.
"""

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core.arrays import Mask
from bgmodel.core.frames import difference, resized, size_of
from bgmodel.core.morphology import Regions, byte_mask

FLUTTER_SHARE = 0.75  # tuned; of the change over a third of the clip, that happens within one frame


def without_flutter(found: Mask, mosaic: Mosaic) -> Mask:
    """Return the regions of an upright mask that do not flutter. In photos, none can be seen to."""
    clip = mosaic.clip
    motions = [sample.motion for sample in clip.samples if sample.motion is not None]
    if clip.kind == "photos" or not motions or not found.any():
        return found
    cells, lag = clip.cells, len(clip) // 3
    regions = Regions(byte_mask(found))
    quick, slow = (
        regions.totals(resized(clip.layout.orientation.upright(each), size_of(found)))
        for each in (np.mean(motions, axis=0), difference(cells[lag:], cells[:-lag]).mean(axis=0))
    )
    return regions.mask(quick < FLUTTER_SHARE * slow) > 0
