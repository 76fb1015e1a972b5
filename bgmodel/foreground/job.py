"""What the caller asks of the masks, checked once, and how that shapes each result."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..core.arrays import Array, cast, conform, value_range
from ..core.errors import InputError, SettingError
from ..core.monitor import Monitor
from ..core.settings import Model, Window, check_count, check_positive, check_share
from ..frames import Frame, Levels
from ..removal import NOTHING, Removal
from ..sources import PathLike, PictureLike, open_mask, open_picture
from .morphology import seeded, shrunk_mask
from .objects import drop_small
from .options import ObjectOptions
from .results import Foreground
from .segmenter import LearnedSegmenter, Polarity, Segmentation, Segmenter, ThresholdSegmenter


@dataclass(frozen=True)
class Job:
    """`background` and `roi` are the caller's pictures, already read."""

    model: Model
    monitor: Monitor
    options: ObjectOptions = field(default_factory=ObjectOptions)
    window: Window | None = None
    background: Array | None = None
    roi: Array | None = None
    removal: Removal = NOTHING

    @classmethod
    def of(
        cls,
        options: ObjectOptions,
        background: PictureLike | None,
        roi: PathLike | Array | None,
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
            None if roi is None else _open_roi(roi, monitor),
            Removal.of(options),
        )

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
        for role, picture in (("background", self.background), ("roi", self.roi)):
            if picture is not None and picture.shape[1::-1] != size:
                raise InputError(
                    f"the {role} is {picture.shape[1]}x{picture.shape[0]}, "
                    f"but the frames are {size[0]}x{size[1]}"
                )

    def check_threshold(self, scene: Array) -> None:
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
        self, frame: Frame, picture: Array, found: Segmentation, levels: Levels, *, aligned: bool
    ) -> Foreground:
        mask, changed = found.mask, found.changed
        if self.roi is not None:
            mask = mask & self.roi
        if frame.missing is not None:
            mask = mask * ~frame.missing
        if min_area := self.options.get("min_area"):
            drop_small(mask, min_area)
        if self.roi is not None or min_area or self.polarity:  # what they drop is not erased
            changed = seeded(changed, shrunk_mask(mask, changed.shape[::-1]) > 0)
        background = found.expected
        if background.dtype == np.uint8:
            background = background.copy()  # which other frames may share
        else:
            background = cast(background * np.float64(levels.step) + levels.black, picture.dtype)
        return Foreground(frame.index, picture, mask, aligned, background, frame.time, changed)


def _open_roi(roi: PathLike | Array, monitor: Monitor) -> Array:
    inside = open_mask(roi, "the roi", black_paint_excludes=True)
    if not inside.any():
        monitor.warn(
            "the roi is black all over, so all masks are empty; paint it white where to look"
        )
    return inside * np.uint8(255)
