"""Hand a mosaic to the method that the options ask for."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import cv2

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Picture
from bgmodel.core.settings import Model
from bgmodel.core.threads import OUR_THREADS, serial_blas
from bgmodel.removal.occlusion import Ghosts, OcclusionClassifier, find_ghosts, look_quickly
from bgmodel.subspace.lowrank.devices import on_device
from bgmodel.subspace.lowrank.gram import multiplier
from bgmodel.subspace.lowrank.kernels import Kernel
from bgmodel.subspace.model import KernelSubspace

from .local import local_background
from .local.agreement import similarities
from .result import Background
from .whole_frame import StandardisedFrames, median_background


@dataclass(frozen=True)
class Draft:
    """A draft is a method's result, before any removal."""

    background: Background
    ghosts: Ghosts | None = None  # only `local` looks for any
    saved_seconds: float = 0  # by sharing an earlier model's work


class Methods:
    """This runs models on one mosaic, so that several share what they can."""

    def __init__(self, mosaic: Mosaic) -> None:
        self._mosaic, self._clip = mosaic, mosaic.clip
        self._standardised: StandardisedFrames | None = None
        self._shared_seconds = 0.0

    def draft(self, model: Model) -> Draft:
        """Estimate the background by one model.

        Returns:
            The upright picture with the warnings so far, and for `local` the ghosts that were found
            in it.
        """
        draft = self._draft(model)
        return replace(
            draft, background=replace(draft.background, warnings=(*monitor.current().warnings,))
        )

    def _draft(self, model: Model) -> Draft:
        if model.method == "median":
            return Draft(self._result(median_background(self._clip), model))
        if model.method == "global":
            return self._global(model)
        return on_device(model.device, 0, partial(self._local, model))

    def _global(self, model: Model) -> Draft:
        """Fit the paper's subspace, and take the median of the frames' projections."""
        saved = self._shared_seconds
        if self._standardised is None:
            began = perf_counter()
            self._standardised = StandardisedFrames(self._clip)
            matrix = self._standardised.matrix
            on_device(model.device, matrix.work, matrix.gram)
            self._shared_seconds = perf_counter() - began
        frames, subspace = self._standardised, KernelSubspace.of(model, standardise=True)
        if not model.rank_was_given:
            subspace.rank = min(subspace.rank, len(self._clip))
        fit, device = subspace.fit_matrix(frames.matrix, warns=not model.is_preset)
        result = replace(
            self._result(frames.background(subspace, fit.coefficients), model),
            subspace=subspace.release_frames(),
            device=device,
            eigenvalues=fit.eigenvalues,
            mmd_lower_bound=fit.mmd_lower_bound,
            rounds=subspace.history_,
        )
        return Draft(result, saved_seconds=saved)

    @serial_blas()
    def _local(self, model: Model, device: str) -> Draft:
        """Run the local method, and look for ghosts in its picture."""
        layout, kernel = self._clip.layout, Kernel.of(model)
        upright = layout.orientation.upright
        classifier, multiply = (
            OcclusionClassifier(self._mosaic, similarities(kernel, 3)),
            multiplier(device),
        )
        with ThreadPoolExecutor(1, OUR_THREADS) as pool:
            quick_look = pool.submit(look_quickly, classifier)
            planes, confidence, suspicions = local_background(self._mosaic, kernel, multiply)
        confidence = upright(cv2.resize(confidence, layout.stored_size))
        result = self._result(layout.picture(planes), model)
        ghosts = find_ghosts(result.image, classifier, quick_look.result())
        for each in suspicions:
            ghosts = ghosts.also_doubting(each.reason, [upright(cells) for cells in each.places])
        return Draft(replace(result, device=device, confidence=confidence), ghosts)

    def _result(self, image: Picture, model: Model) -> Background:
        clip, mosaic = self._clip, self._mosaic
        return Background(
            image,
            model.method,
            clip.frames_read,
            len(clip),
            mosaic.registration.moves,
            more_to_see=mosaic.more_to_see,
        )
