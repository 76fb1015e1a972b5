"""Find the objects of the named kinds that a picture still shows.

They are looked for in real frames, where people are whole, and not in the picture, which may blend
their poses. An object counts if the picture agrees with the frame on enough of it.
"""

import math

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, Picture, Window
from bgmodel.core.frames import size_of, size_within
from bgmodel.core.morphology import closed, covered_share, grown, parts
from bgmodel.core.text import counted
from bgmodel.core.threads import parallel_map

from .detection import Finder
from .occlusion import OcclusionClassifier
from .occlusion.choosing import covering
from .occlusion.comparison import agreement
from .shadow import shadow_of

SEARCHED_PIXELS = 10**6  # Frames are shrunk to this area.
CANDIDATE_FRAMES = 24  # evenly spaced frames, from which the searched ones are chosen
WHOLE_FRAMES = 4  # that are searched whole. Each tile is searched in one frame.
PRESENT_SHARE = 0.5  # tuned; of an object, on which the picture must agree with its frame
# tuned; The margin is this share of an area's root, plus pixels.
MARGIN_SHARE, MARGIN_PIXELS = 0.03, 3


def find_named(
    picture: Picture, classifier: OcclusionClassifier, finder: Finder
) -> tuple[Mask, dict[int, Mask]]:
    """Return the picture's named objects with their shadows, and those of each searched frame.

    The first mask has the picture's size, and the others may be smaller.
    """
    full = size_of(picture)
    size = size_within(full, max(full) * math.sqrt(SEARCHED_PIXELS / math.prod(full)))
    small, numbers = (
        classifier.reduced(picture, size),
        classifier.mosaic.clip.spread(CANDIDATE_FRAMES),
    )
    frames, shown = zip(*parallel_map(lambda n: classifier.read(n, size), numbers), strict=True)
    agrees = np.stack([agreement(*each, small) for each in zip(frames, shown, strict=True)])

    present, detected = np.zeros(size[::-1], bool), dict[int, Mask]()
    searches = _searches(agrees, finder.windows(size[::-1]))
    for choice, window in monitor.track("Detecting", searches, len(searches)):
        found = detected.setdefault(numbers[choice], np.zeros_like(present))
        for mask in finder.find(frames[choice], window, known=found):
            found[window] |= mask
            if agrees[choice][window][mask].mean() >= PRESENT_SHARE:
                present[window] |= mask
    for name in finder.missing():
        searched = counted(len(detected), "frame")
        monitor.note(f"found no {name} in the picture, nor in {searched} of the footage")
    return covered_share(_with_shadows(present, small), full) > 0.5, detected


def _searches(agrees: Mask, windows: list[Window]) -> list[tuple[int, Window]]:
    """Pair the whole picture and each tile with the frames that show most of it as it is."""
    whole, *tiles = windows
    chosen = covering(agrees[:, ::8, ::8].reshape(len(agrees), -1), WHOLE_FRAMES)
    best = [int(agrees[:, *tile].sum(axis=(1, 2)).argmax()) for tile in tiles]
    return [*((choice, whole) for choice in chosen), *zip(best, tiles, strict=True)]


def _with_shadows(objects: Mask, picture: Array) -> Mask:
    """Add each object's shadow, and a margin for its blur and its hair."""

    def widened(body: Mask) -> Mask:
        margin = MARGIN_PIXELS + MARGIN_SHARE * math.sqrt(np.count_nonzero(body))
        return grown(body | shadow_of(picture, body), margin)

    covered = np.zeros_like(objects)
    for mask in parallel_map(widened, parts(closed(objects, 2))):
        covered |= mask
    return closed(covered, MARGIN_PIXELS)
