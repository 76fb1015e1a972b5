"""Handing a mosaic to the method that the options ask for."""

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import cv2

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core import monitor
from bgmodel.core.arrays import Picture
from bgmodel.core.settings import Model
from bgmodel.core.threads import serial_blas
from bgmodel.removal.occlusion import Ghosts, find_ghosts
from bgmodel.subspace.fitting import fit_subspace
from bgmodel.subspace.lowrank.devices import on_device
from bgmodel.subspace.lowrank.gram import multiplier
from bgmodel.subspace.lowrank.kernels import Kernel

from .local import local_background
from .local.agreement import similarities
from .result import Background
from .whole_frame import StandardisedFrames, median_background


@dataclass(frozen=True)
class Draft:
    """A method's result, before any removal."""

    background: Background
    ghosts: Ghosts | None = None  # only `local` looks for any
    saved_seconds: float = 0  # by sharing an earlier model's work


class Methods:
    """Several models of one mosaic share what they can."""

    def __init__(self, mosaic: Mosaic) -> None:
        self._mosaic, self._clip = mosaic, mosaic.clip
        self._standardised: StandardisedFrames | None = None
        self._gram_seconds = 0.0

    def draft(self, model: Model) -> Draft:
        """With the warnings so far."""
        draft = self._draft(model)
        return replace(
            draft, background=replace(draft.background, warnings=(*monitor.current().warnings,))
        )

    def _draft(self, model: Model) -> Draft:
        if model.method == "median":
            return Draft(self._result(median_background(self._clip), model))
        if model.method == "global":
            work = len(self._clip) ** 2 * self._clip.layout.values
            saved = self._gram_seconds
            result = on_device(model.device, work, partial(self._global, model))
            return Draft(result, saved_seconds=saved)
        return on_device(model.device, 0, partial(self._local, model))

    def _global(self, model: Model, device: str) -> Background:
        values = self._clip.layout.values
        if self._standardised is None or self._standardised.device != device:
            began = perf_counter()
            self._standardised = StandardisedFrames(self._clip, device)
            _ = self._standardised.coordinates  # which later models share
            self._gram_seconds = perf_counter() - began
        frames = self._standardised
        fit = fit_subspace(frames.gram, frames.coordinates, values, model)
        return replace(
            self._result(frames.background(fit.directions), model),
            device=frames.device,
            eigenvalues=fit.approximation.eigenvalues,
            mmd_lower_bound=fit.approximation.mmd_lower_bound,
            rounds=fit.rounds,
        )

    @serial_blas()
    def _local(self, model: Model, device: str) -> Draft:
        layout, kernel = self._clip.layout, Kernel.of(model)
        upright = layout.orientation.upright
        planes, confidence, suspicions = local_background(self._mosaic, kernel, multiplier(device))
        confidence = upright(cv2.resize(confidence, layout.stored_size))
        result = self._result(layout.picture(planes), model)
        ghosts = find_ghosts(result.image, self._mosaic, similarities(kernel, 3))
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
