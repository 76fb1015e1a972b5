"""What the caller asks of the masks, checked once, and how that shapes each result."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core.arrays import Array, cast, conform, value_range
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.frames import Frame, Levels, size_of
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Model, Window, check_count, check_positive, check_share
from bgmodel.io.sources import PictureLike, open_picture
from bgmodel.removal import NOTHING, Removal

from .morphology import seeded, shrunk_mask
from .objects import drop_small
from .options import ObjectOptions
from .results import Context, Foreground, Home
from .roi import Roi, RoiLike
from .segmenter import LearnedSegmenter, Polarity, Segmentation, Segmenter, ThresholdSegmenter


@dataclass(frozen=True)
class Job:
    """The caller's pictures have been read."""

    model: Model
    monitor: Monitor
    options: ObjectOptions = field(default_factory=ObjectOptions)
    window: Window | None = None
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
        model: Model,
        monitor: Monitor,
    ) -> Self:
        check_positive("threshold", options.get("threshold"))
        check_share("sensitivity", options.get("sensitivity"))
        if options.get("threshold") is not None and options.get("sensitivity") is not None:
            raise SettingError("sensitivity does not apply to a fixed threshold; give one of them")
        check_count("min_area", options.get("min_area"))
        if options.get("darker") and options.get("brighter"):
            raise SettingError("darker and brighter exclude each other; without either, both count")
        window = options.get("window")
        return cls(
            model,
            monitor,
            options,
            None if window is None else Window.parse(window),
            None if background is None else open_picture(background, "the background", fill=True),
            Roi.of(roi, monitor),
            Removal.of(options),
            Path(background) if isinstance(background, str | os.PathLike) else None,
        )

    @property
    def files(self) -> list[Path]:
        """Of those pictures, which no output may replace."""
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
        if self.threshold is None:
            return LearnedSegmenter(self.sensitivity, self.polarity)
        return ThresholdSegmenter(self.threshold / levels.step, self.polarity)

    def check_size(self, size: tuple[int, int]) -> None:
        if self.background is not None and (own := size_of(self.background)) != size:
            raise InputError(
                f"the background is {own[0]}x{own[1]}, but the frames are {size[0]}x{size[1]}"
            )
        if self.roi:
            self.roi.check(size)

    def fit_to(self, scene: Array, usual: View | None = None) -> None:
        """Settle what depends on the look of the scene, before any mask is made."""
        if self.roi:
            self.roi.fit_to(scene, usual)
        if self.threshold and self.threshold >= (widest := value_range(scene)):
            self.monitor.warn(
                f"threshold {self.threshold:g} is not below the range of the input's values, "
                f"{widest:g}, so the masks will be empty"
            )

    def given_scene(self, example: Array) -> Array | None:
        """The caller's background, in the depth and colours of a frame's picture."""
        if self.background is None:
            return None
        return conform(self.background, example.ndim, example.dtype)

    def result(
        self,
        frame: Frame,
        picture: Array,
        found: Segmentation,
        levels: Levels,
        home: Home,
        view: View | None,
        *,
        aligned: bool,
    ) -> Foreground:
        """`view` leads from the home to the frame."""
        mask, changed, spared = found.mask, found.changed, None
        if self.roi:
            mask = mask & self.roi.mask(size_of(mask))
        if frame.missing is not None:
            mask = mask * ~frame.missing
        if min_area := self.options.get("min_area"):
            drop_small(mask, min_area)
        if self.roi or min_area or self.polarity:
            changed = seeded(changed, shrunk_mask(mask, size_of(changed)) > 0)
            spared = found.changed ^ changed
        background = found.expected
        if background.dtype == np.uint8:
            background = background.copy()  # which other frames may share
        else:
            background = cast(background * np.float64(levels.step) + levels.black, picture.dtype)
        view = view if view and view.moved else None
        context = Context(changed, spared, levels, home, view, frame.missing)
        return Foreground(frame.index, picture, mask, aligned, background, frame.time, context)
