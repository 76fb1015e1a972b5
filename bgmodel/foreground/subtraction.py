"""From footage to one foreground mask per frame."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain
from typing import Unpack

import numpy as np

from ..arrays import Array, conform, to_grey, value_range
from ..background import open_scene
from ..errors import InputError, SettingError
from ..frames import Frame, Levels, thumbnail
from ..monitor import Monitor, Progress
from ..options import spelled_out
from ..sampling import FrameStore, Recording
from ..settings import Model, Reading, check_positive
from ..sources import Footage, FrameSource, PathLike, Picture, of_size, open_picture, open_source
from ..subspaces import check_available
from ..threads import parallel_map
from .detector import Detector, Rules
from .options import MaskOptions

LEARNING_FRAMES = 32  # from which each pixel's variation is learnt


@dataclass(frozen=True, eq=False)
class Foreground:
    """One frame and what is in front in it."""

    index: int
    """The frame's number in the input, from 0."""
    frame: Array
    """RGB or grey, in the input's depth."""
    mask: Array
    """(H, W) uint8: 255 for foreground, else 0."""
    aligned: bool = False
    """Whether the camera's motion was allowed for. Frame and mask are never moved."""


@spelled_out
def subtract(
    footage: Footage,
    *,
    background: Picture | None = None,
    roi: PathLike | Array | None = None,
    progress: Progress | None = None,
    **options: Unpack[MaskOptions],
) -> Generator[Foreground, None, None]:
    """Yield a mask for every frame, in constant memory.

    Args:
        footage: Anything that `estimate` takes.
        background: The empty scene: a file, an array or a `Background`. By default it is estimated.
        roi: A picture that is black wherever the masks are to stay empty.
        progress: As for `estimate`.

    Without a `threshold`, each pixel's follows its variation, and shadows are left out.

    The footage is read twice, so an iterable is first copied to a temporary file. Given both
    `background` and `threshold` it is read once, and may be endless.
    """
    threshold = options.get("threshold")
    darker, brighter = options.get("darker", False), options.get("brighter", False)
    check_positive("threshold", threshold)
    if darker and brighter:
        raise SettingError("darker and brighter exclude each other; without either, both count")
    model, reading = Model.of(options), Reading.of(options)
    if background is not None and (options.get("method") or model != Model.from_options()):
        raise SettingError(
            "method, kernel, gamma, rank and device do not apply to a given background"
        )
    if background is not None and threshold is not None and reading.max_frames is not None:
        raise SettingError("max_frames does not apply when background and threshold are given")
    check_available(model)
    job = _Job(
        reading,
        model,
        Rules(threshold, darker, brighter),
        None if background is None else open_picture(background, "the background"),
        None if roi is None else _region(open_picture(roi, "the roi")),
        Monitor(progress),
    )
    return job.run(open_source(footage, reading.channel))


def _region(picture: Array) -> Array:
    """Brighter than half of the brightest value, which suits 0 and 1 as well as a JPEG."""
    grey = to_grey(picture)
    return (grey > grey.max() / 2) * np.uint8(255)


@dataclass(frozen=True)
class _Job:
    reading: Reading
    model: Model
    rules: Rules
    background: Array | None
    roi: Array | None
    monitor: Monitor

    def run(self, source: FrameSource) -> Generator[Foreground, None, None]:
        span = self.reading.span
        with ExitStack() as stack:
            frames: Iterator[Frame]
            if self.background is not None and self.rules.threshold is not None:
                frames = stack.enter_context(closing(source.frames(span, self.monitor)))
                first = next(frames)
                frames = chain([first], frames)
                detector = self._detector(
                    self.background, first, thumbnail(first)[None], align=bool(self.reading.align)
                )
            else:
                if not source.rereadable:
                    store = stack.enter_context(FrameStore(memory=0))
                    source = Recording(source, span, store, self.monitor)
                detector = self._study(source)
                frames = stack.enter_context(closing(source.frames(span, self.monitor)))

            def detect(frame: Frame) -> Foreground:
                picture = conform(frame.picture(), detector.scene.ndim, detector.scene.dtype)
                mask = detector.mask(picture)
                if self.roi is not None:
                    mask &= self.roi
                return Foreground(frame.index, picture, mask, detector.aligns)

            height, width = detector.scene.shape[:2]
            fitting = of_size(frames, (width, height), source, self.monitor)
            results = stack.enter_context(closing(parallel_map(detect, fitting)))
            yield from self.monitor.track("Subtracting", results, source.expected_count(span))

    def _study(self, source: FrameSource) -> Detector:
        """The first pass: the background, the camera's motion and each pixel's variation."""
        with open_scene(source, self.reading, self.monitor) as scene:
            clip, background = scene.clip, self.background
            if background is None:
                self._check_sizes(clip.frame(0), None)
                background = scene.background(self.model).image
            detector = self._detector(background, clip.frame(0), clip.cells, align=scene.aligned)
            if self.rules.threshold is None:
                detector.learn(map(clip.frame, clip.spread(LEARNING_FRAMES)))
            return detector

    def _detector(self, background: Array, frame: Frame, cells: Array, *, align: bool) -> Detector:
        self._check_sizes(frame, background)
        example = frame.picture()
        background = conform(background, example.ndim, example.dtype)
        if self.rules.threshold and self.rules.threshold >= (widest := value_range(background)):
            self.monitor.warn(
                f"threshold {self.rules.threshold:g} is not below the range of the input's values, "
                f"{widest:g}, so the masks will be empty"
            )
        return Detector(background, self.rules, Levels.of(cells, frame.layout.dtype), align=align)

    def _check_sizes(self, frame: Frame, background: Array | None) -> None:
        for role, picture in (("background", background), ("roi", self.roi)):
            if picture is not None and picture.shape[1::-1] != frame.size:
                raise InputError(
                    f"the {role} is {picture.shape[1]}x{picture.shape[0]}, "
                    f"but the frames are {frame.size[0]}x{frame.size[1]}"
                )
