"""Hold what the caller asks of the masks, and shape each result by it."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from bgmodel.background.request import Request
from bgmodel.camera.geometry import View
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Picture, cast, conform, value_range
from bgmodel.core.errors import InputError
from bgmodel.core.frames import Levels, size_of
from bgmodel.core.morphology import seeded, shrunk_mask
from bgmodel.core.options import ObjectOptions
from bgmodel.core.settings import Model, WindowLength
from bgmodel.io.sources import PictureLike, open_picture
from bgmodel.removal import NOTHING, Removal

from .model import Observation
from .objects import drop_small
from .results import Context, Deferred, Foreground, ReferenceBackground
from .roi import Roi, RoiLike
from .segmenter import LearnedSegmenter, Polarity, Segmentation, Segmenter, ThresholdSegmenter


@dataclass(frozen=True)
class Job:
    """A job has the caller's options, and their pictures already read."""

    model: Model
    options: ObjectOptions = field(default_factory=ObjectOptions)
    window: WindowLength | None = None
    background: Array | None = None
    roi: Roi | None = None
    removal: Removal = NOTHING
    background_file: Path | None = None

    @classmethod
    def of(
        cls,
        options: ObjectOptions,
        background: PictureLike | None,
        roi: RoiLike | None,
        request: Request,
    ) -> Self:
        window = options.get("window")
        return cls(
            request.model,
            options,
            None if window is None else WindowLength.parse(window),
            None if background is None else open_picture(background, "the background", fill=True),
            Roi.of(roi),
            request.removal,
            Path(background) if isinstance(background, str | os.PathLike) else None,
        )

    @property
    def files(self) -> list[Path]:
        """Return the files of those pictures, which no output may replace."""
        regions = self.roi.regions if self.roi else ()
        own = [self.background_file, *(region.file for region in regions)]
        return [*filter(None, own), *self.removal.files]

    @property
    def threshold(self) -> float | None:
        return self.options.get("threshold")

    @property
    def sensitivity(self) -> float:
        given = self.options.get("sensitivity")
        return 0.5 if given is None else given

    @property
    def polarity(self) -> Polarity | None:
        polarities: tuple[Polarity, ...] = ("darker", "brighter")
        return next(filter(self.options.get, polarities), None)

    def segmenter(self, levels: Levels) -> Segmenter:
        """Return the network, or the threshold if the caller gave one."""
        if self.threshold is None:
            return LearnedSegmenter(self.sensitivity, self.polarity)
        return ThresholdSegmenter(self.threshold / levels.step, self.polarity)

    def check_size(self, size: tuple[int, int]) -> None:
        """Refuse a given background or region that does not fit frames of this size."""
        if self.background is not None and (own := size_of(self.background)) != size:
            raise InputError(
                f"the background is {own[0]}x{own[1]}, but the frames are {size[0]}x{size[1]}"
            )
        if self.roi:
            self.roi.check(size)

    def fit_to(self, scene: Array, reference: View | None = None) -> None:
        """Settle what depends on the look of the scene, before any mask is made."""
        if self.roi:
            self.roi.fit_to(scene, reference)
        if self.threshold and self.threshold >= (widest := value_range(scene)):
            monitor.warn(
                f"threshold {self.threshold:g} is not below the range of the input's values, "
                f"{widest:g}, so the masks will be empty; give a lower one"
            )

    def given_scene(self, example: Array) -> Array | None:
        """Return the caller's background, in the depth and colours of a frame's picture."""
        if self.background is None:
            return None
        return conform(self.background, example.ndim, example.dtype)

    def result(
        self,
        observation: Observation,
        found: Segmentation,
        reference: ReferenceBackground,
        view: View | None,
        *,
        aligned: bool,
    ) -> Foreground:
        """Clean the mask as the options ask. `view` leads from the reference view to the frame."""
        frame, mask, changed, spared = observation.frame, found.mask.copy(), found.changed, None
        if (roi := self.roi.mask(size_of(mask)) if self.roi else None) is not None:
            mask = mask & roi
        if frame.missing is not None:
            mask = mask * ~frame.missing
        if min_area := self.options.get("min_area"):
            drop_small(mask, min_area)
        if self.roi or min_area or self.polarity:
            changed = seeded(changed, shrunk_mask(mask, size_of(changed)) > 0)
            spared = found.changed ^ changed
        levels, view = observation.levels, view if view and view.moved else None
        context = Context(changed, spared, found.luma, roi, levels, reference, view, frame.missing)
        picture: Any = Deferred(partial(getattr, observation, "picture"))
        background: Any = Deferred(partial(_in_values, found.expected, levels, observation.depth))
        return Foreground(frame.index, picture, mask, aligned, background, frame.time, context)


def _in_values(expected: Picture, levels: Levels, depth: np.dtype[Any]) -> Picture:
    """Return a background in the input's values. It is a copy, since frames may share one."""
    if expected.dtype == np.uint8:
        return expected.copy()
    return cast(expected * np.float64(levels.step) + levels.black, depth)
