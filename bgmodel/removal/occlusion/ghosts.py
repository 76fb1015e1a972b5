"""Find the ghosts in an estimated picture, and the frames that show the scene behind them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bgmodel.core.arrays import Mask, Picture
from bgmodel.core.frames import size_of
from bgmodel.core.morphology import covered_share

from .choosing import telling_frames
from .classifier import GROUP_FRAMES, ClassifiedFrames, OcclusionClassifier
from .comparison import GhostEvidence
from .flutter import without_flutter
from .hiding import without_hidden_scenery
from .lighting import without_relit_scenery

FEWEST_FRAMES = 8  # With fewer, the network often misses the one frame that is clear.
QUICK_AREAS, CLOSE_AREAS = (30_000,), (15_000, 58_000)  # pixels, at which frames are classified

# These are tuned scores. The last two have the largest share of the picture for which each score
# is enough, since a large region with a middling score is a restless scene.
SUSPECT_SCORE = 0.45
SURE_LIMITS = 0.75, 0.35
DOUBTFUL_LIMITS = (0.42, 0.01), (0.56, 0.05), (0.7, 0.25), (0.8, 1)

# Near scenery shifts a little when the camera moves. So more than this tuned share of a region must
# then differ from the picture, for it to be sure.
PARALLAX_SHARE = 0.58

# Where a region's brightness changes, so must its edges, or else it is scenery in a changing light.
# These are the least changes, both tuned, for a sure ghost, and for a doubt.
SURE_EDGE_CHANGE, DOUBTFUL_EDGE_CHANGE = 0.3, 0


@dataclass(frozen=True, eq=False)
class Ghosts:
    """These masks mark what seems not to be the scene.

    They are upright, and smaller than the picture.
    """

    sure: Mask
    doubtful: dict[str, Mask]  # the rest, by the reason for the doubt
    comparison: GhostEvidence | None = None  # which found them, if the clip has enough frames

    def also_doubting(self, reason: str, places: list[Mask]) -> Self:
        """Add the rough places that touch no ghost, since a ghost's true shape says more."""
        known = [self.sure, *self.doubtful.values()]
        new = [
            place
            for place in places
            if not any(covered_share(mask, size_of(place))[place].any() for mask in known)
        ]
        return (
            replace(self, doubtful={**self.doubtful, reason: np.any(new, axis=0)}) if new else self
        )


def look_quickly(classifier: OcclusionClassifier) -> ClassifiedFrames | None:
    """Classify a few evenly spaced frames, or return None if the clip is too short.

    This needs no background, so it can run while that is estimated.
    """
    clip = classifier.mosaic.clip
    if len(clip) < FEWEST_FRAMES:
        return None
    return classifier.classify(clip.spread(GROUP_FRAMES), QUICK_AREAS)


def find_ghosts(
    picture: Picture, classifier: OcclusionClassifier, quick_look: ClassifiedFrames | None
) -> Ghosts:
    """Find what in an estimated background is not the scene.

    Args:
        picture: The upright background, in the input's values.
        classifier: Runs the network on the clip's frames.
        quick_look: The result of `look_quickly`. Only if it finds a suspect are more frames used.

    Returns:
        Small masks of the sure ghosts, and of the doubtful places.
    """
    if quick_look is None:
        return Ghosts(np.zeros((1, 1), bool), {})
    quick = GhostEvidence.of(picture, classifier, quick_look)
    if not (suspected := quick.regions(SUSPECT_SCORE)).any():
        return Ghosts(suspected, {}, quick)

    close = look_closely(picture, classifier, suspected)
    found = np.any([close.regions(*limits) for limits in DOUBTFUL_LIMITS], axis=0)
    found = without_hidden_scenery(without_flutter(found, classifier.mosaic), close)
    sure = without_relit_scenery(found & close.regions(*SURE_LIMITS), close, SURE_EDGE_CHANGE)
    if classifier.mosaic.registration.moves:
        sure = close.varying(sure, PARALLAX_SHARE)
    doubtful = without_relit_scenery(found & ~sure, close, DOUBTFUL_EDGE_CHANGE)
    return Ghosts(sure, {"stirring": doubtful}, close)


def look_closely(
    picture: Picture, classifier: OcclusionClassifier, suspected: Mask
) -> GhostEvidence:
    """Compare the picture with evenly spaced frames, and those that tell most about a place."""
    telling = telling_frames(picture, classifier.mosaic, suspected)
    numbers = sorted({*classifier.mosaic.clip.spread(2 * GROUP_FRAMES), *telling})
    return GhostEvidence.of(picture, classifier, classifier.classify(numbers, CLOSE_AREAS))
