"""The steps of `local`, from a clip to its picture."""

import numpy as np

from ...core.arrays import Array
from ...core.monitor import Monitor
from ...lowrank.gram import Multiplier
from ...lowrank.kernels import Kernel
from ...photometry.gain import first_log_gains, log_gains, typical_gain
from ...photometry.tone_curves import in_one_tone
from ...sampling import DECISIVE_FRAMES, Clip, FrameStore
from ...shots.correlation import is_photos
from .agreement import consensus, similarities
from .composite import composite
from .doubt import Suspicion, confidence, unconfirmed
from .evidence import Thumbnails
from .montage import montage
from .remnants import remnant
from .retouching import Retouching
from .specks import remove_specks
from .stirring import stirring
from .streaks import remove_streaks
from .views import candidate_views
from .weights import frame_weights, light_factors

SPARE_MEMORY = 10**8  # bytes for toned photos; further ones go to a temporary file


def local_background(
    clip: Clip, kernel: Kernel, multiply: Multiplier, monitor: Monitor
) -> tuple[list[Array], Array, list[Suspicion]]:
    """The empty scene's planes, the confidence in each cell from 0 to 1, and any likely ghosts."""
    with FrameStore(SPARE_MEMORY) as store:
        clip = in_one_tone(clip, store) if is_photos(clip) else clip
        return _from_frames(clip, kernel, multiply, monitor)


def _from_frames(
    clip: Clip, kernel: Kernel, multiply: Multiplier, monitor: Monitor
) -> tuple[list[Array], Array, list[Suspicion]]:
    thumbnails, levels = Thumbnails.of(clip)
    # The sample is evenly spaced: the stillest frames would all show one phase of a conveyor.
    sample = np.array(clip.spread(DECISIVE_FRAMES))
    sampled_thumbnails = thumbnails.only(sample)

    first = consensus(
        sampled_thumbnails.relit(first_log_gains(sampled_thumbnails.cells)),
        kernel,
        multiply,
        monitor,
    )
    gains = log_gains(thumbnails.cells, first)
    evidence = thumbnails.relit(gains)
    sampled = evidence.only(sample)
    scene = montage(candidate_views(sampled, first, similarities(kernel, len(first))))

    weights = frame_weights(evidence, scene.levels, np.array([s.sharpness for s in clip.samples]))
    factors = light_factors(evidence, weights, gains)
    planes = composite(clip, weights, factors, levels, monitor)
    result = Retouching(planes, clip, factors)
    if clip.pans:
        remove_streaks(result, first, scene.levels, evidence)
    remove_specks(result)
    planes = _as_filmed(planes, clip, weights)

    sureness = confidence(scene, sampled.seen)
    suspicions = [
        remnant(scene.levels, sampled),
        Suspicion("unconfirmed", unconfirmed(sureness, sampled)),
        Suspicion("stirring", stirring(scene.levels, sampled)),
    ]
    return planes, sureness, _each_place_once(suspicions)


def _each_place_once(suspicions: list[Suspicion]) -> list[Suspicion]:
    """A place that touches an earlier one is left out."""
    result: list[Suspicion] = []
    for suspicion in suspicions:
        known = [place for each in result for place in each.places]
        new = [cells for cells in suspicion.places if not any((cells & k).any() for k in known)]
        result.append(Suspicion(suspicion.reason, new))
    return result


def _as_filmed(planes: list[Array], clip: Clip, weights: Array) -> list[Array]:
    """Levelled frames go back to the exposure and colour of those that show the scene.

    That need not be the commonest one: a camera opens up for as long as a dark coat is in view.
    """
    if clip.response is None:
        return planes
    factors = np.exp(typical_gain(clip.filmed, weights.sum(axis=(1, 2))))
    return clip.response.exposed(planes, clip.layout, factors)
