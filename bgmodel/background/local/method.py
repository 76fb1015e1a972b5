"""List the steps of `local`, from a clip to its picture."""

from dataclasses import replace

import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.photometry.gain import log_gains
from bgmodel.camera.photometry.states import first_log_gains
from bgmodel.camera.photometry.tone_curves import in_one_tone
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, CellMap
from bgmodel.io.sampling import DEFAULT_FRAMES, FrameStore
from bgmodel.subspace.lowrank.gram import Multiplier
from bgmodel.subspace.lowrank.kernels import Kernel

from .agreement import consensus, similarities
from .composite import composite
from .doubt import SuspectPlaces, confidence, unconfirmed
from .evidence import Thumbnails
from .montage import montage
from .remnants import remnant
from .retouching import Retouching
from .specks import remove_specks
from .streaks import remove_streaks
from .views import candidate_views
from .weights import frame_weights, light_factors

# bytes for photos whose tones were corrected; further ones go to a temporary file
SPARE_MEMORY = 10**8


def local_background(
    mosaic: Mosaic, kernel: Kernel, multiply: Multiplier
) -> tuple[list[Array], CellMap, list[SuspectPlaces]]:
    """Estimate the empty scene by the local method.

    Args:
        mosaic: The aligned frames.
        kernel: Measures how well two frames agree in a small part of the picture.
        multiply: Computes Gram matrices, on the CPU or a GPU.

    Returns:
        The background's planes in the clip's layout, each thumbnail cell's confidence from 0 to 1,
        and the places that may hold a ghost.
    """
    with FrameStore(SPARE_MEMORY) as store:
        if mosaic.clip.kind == "photos":
            mosaic = replace(mosaic, clip=in_one_tone(mosaic.clip, store))
        return _from_frames(mosaic, kernel, multiply)


def _from_frames(
    mosaic: Mosaic, kernel: Kernel, multiply: Multiplier
) -> tuple[list[Array], CellMap, list[SuspectPlaces]]:
    """Choose a view for each cell on the thumbnails, and then average the frames that show it."""
    clip = mosaic.clip
    thumbnails, levels = Thumbnails.of(clip, mosaic.exposures)
    # The sample is evenly spaced: the stillest frames would all show one phase of a conveyor.
    sample = np.array(clip.spread(DEFAULT_FRAMES))
    sampled_thumbnails = thumbnails.only(sample)

    first = consensus(
        sampled_thumbnails.relit(first_log_gains(sampled_thumbnails.cells)), kernel, multiply
    )
    gains = log_gains(thumbnails.cells, first)
    evidence = thumbnails.relit(gains)
    sampled = evidence.only(sample)
    views = candidate_views(sampled, first, similarities(kernel, len(first)))
    scene = montage(views)
    monitor.trace(views)
    monitor.trace(scene)

    weights = frame_weights(evidence, scene.levels, np.array([s.sharpness for s in clip.samples]))
    factors = light_factors(evidence, weights, gains)
    planes = composite(clip, weights, factors, levels)
    result = Retouching(planes, clip, factors)
    if mosaic.registration.pans:
        remove_streaks(result, first, scene.levels, evidence)
    remove_specks(result)
    if mosaic.exposures:
        planes = mosaic.exposures.rendered(planes, clip, shares=weights.sum(axis=(1, 2)))

    cell_confidence = confidence(scene, sampled.seen)
    suspicions = [
        remnant(scene.levels, sampled),
        SuspectPlaces("unconfirmed", unconfirmed(cell_confidence, sampled)),
    ]
    return planes, cell_confidence, suspicions
