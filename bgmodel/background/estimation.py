"""From footage to its background."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import cv2
import numpy as np

from ..alternating.record import Round
from ..core.arrays import Array
from ..core.monitor import Monitor, Progress
from ..core.options import EstimateOptions, Method, spelled_out
from ..core.settings import Model, Reading
from ..core.threads import serial_blas
from ..frames import with_holes
from ..lowrank.devices import choose_device
from ..lowrank.gram import multiplier
from ..lowrank.kernels import Kernel
from ..mosaic import Alignment, align
from ..removal import NOTHING, Removal
from ..sampling import FrameStore, read_clip
from ..sources import Footage, FrameSource, open_source
from ..subspaces import check_available, fit_subspace
from .doubts import Doubt, report
from .local import Suspicion, local_background
from .whole_frame import StandardisedFrames, median_background

if TYPE_CHECKING:
    from ..removal.remover import Remover

MENDED = 0.5  # the confidence in pixels that a removal has taken from a few frames
FRAMES_FOR_MASKS = 128  # a mask has the noise of its own frame, so more would only take longer


@dataclass(frozen=True, eq=False)
class Background:
    """The empty scene, and how it was found."""

    image: Array
    """RGB (H, W, 3) or grey (H, W), in the input's depth."""
    method: Method
    frames_read: int
    frames_used: int
    aligned: bool
    device: str = "cpu"
    confidence: Array | None = None
    """`local` only: (H, W) float32, from 0 (no other frame confirms it) to 1."""
    eigenvalues: Array | None = None
    """`global` only: of XᵀGX/N², falling."""
    mmd_lower_bound: float | None = None
    """`global` only: no model of this rank is nearer to the frames."""
    rounds: tuple[Round, ...] = ()
    """With `refine`: the course of the alternating scheme."""
    warnings: tuple[str, ...] = ()
    coverage: Array | None = None
    """With `panorama`: (H, W) bool, False where the camera saw nothing and the image is black."""
    more_to_see: bool = False
    """Whether the camera pans or zooms well beyond this view, so that `panorama` shows more."""
    doubts: tuple[Doubt, ...] = ()
    """`local` only: the places that may hold a ghost, of which the warnings speak."""
    filled: Array | None = None
    """With `remove` or `ignore`: (H, W) bool, where no frame shows the scene.

    The image is invented there, or black if `fill` is False.
    """
    notes: tuple[str, ...] = ()
    """What a removal did: how much it filled, and any name that it did not find."""

    def summary(self) -> dict[str, Any]:
        """All but the pictures, ready for JSON."""
        return {
            "method": self.method,
            "width": self.image.shape[1],
            "height": self.image.shape[0],
            "frames_read": self.frames_read,
            "frames_used": self.frames_used,
            "aligned": self.aligned,
            "more_to_see": self.more_to_see,
            "device": self.device,
            "eigenvalues": None if self.eigenvalues is None else self.eigenvalues.tolist(),
            "mmd_lower_bound": self.mmd_lower_bound,
            "rounds": [asdict(each) for each in self.rounds],
            "doubts": [asdict(each) for each in self.doubts],
            "filled": None if self.filled is None else float(self.filled.mean()),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def opaque_part(result: Background, *, fill: bool) -> Array | None:
    """Where a file of the result is not transparent, unless that is everywhere."""
    if fill or result.filled is None:
        return result.coverage
    return ~result.filled if result.coverage is None else result.coverage & ~result.filled


@spelled_out
def estimate(
    footage: Footage, *, progress: Progress | None = None, **options: Unpack[EstimateOptions]
) -> Background:
    """Estimate the empty scene.

    Args:
        footage: A video, a TIFF stack, a folder or list of images, an array of shape
            (N, H, W) or (N, H, W, 3), or any iterable of RGB or grey frames.
        progress: Called with a stage's name, the steps done and their total.

    Memory stays bounded: frames beyond about half a gigabyte go to a temporary file.
    """
    model, reading = Model.of(options, options.get("refine")), Reading.of(options)
    removal = Removal.of(options)
    source = removal.intake(open_source(footage, reading.channel), reading)
    return estimate_source(source, model, reading, Monitor(progress), removal)


def estimate_source(
    source: FrameSource,
    model: Model,
    reading: Reading,
    monitor: Monitor,
    removal: Removal = NOTHING,
) -> Background:
    """The source must be the removal's `intake`."""
    check_available(model)
    removal.check_available()
    with open_scene(source, reading, monitor, removal) as scene:
        return scene.background(model)


@contextmanager
def open_scene(
    source: FrameSource,
    reading: Reading,
    monitor: Monitor,
    removal: Removal = NOTHING,
    *,
    for_masks: bool = False,
) -> Iterator["Scene"]:
    """Read and align the source once, for any number of models.

    `for_masks` makes the scene of a moving camera all that it saw, up to a panorama's limits.
    """
    with FrameStore() as store:
        most = FRAMES_FOR_MASKS if for_masks else None
        clip = read_clip(source, reading.span, reading.max_frames, store, monitor, most)
        clip = replace(clip, missing=None) if for_masks else clip  # masks need a value everywhere
        alignment = align(clip, source, reading, monitor, whole=for_masks)
        remover = None
        if removal:
            from ..removal.remover import Remover

            remover = Remover(removal, source, alignment, monitor)
        yield Scene(remover.alignment if remover else alignment, reading, monitor, remover)


class Scene:
    """A sample of frames that is ready for the methods, and the camera that took them."""

    def __init__(
        self, alignment: Alignment, reading: Reading, monitor: Monitor, remover: "Remover | None"
    ) -> None:
        self.clip, self.camera = alignment.clip, alignment.camera
        self.aligned = alignment.moved or bool(reading.align)
        self._alignment, self._panorama, self._monitor = alignment, reading.panorama, monitor
        self._remover = remover
        self.replaced: Array | None = None  # upright (H, W) bool: by a removal, in the last result
        self._reading_warnings = tuple(monitor.warnings)
        self._standardised: StandardisedFrames | None = None

    def background(self, model: Model) -> Background:
        monitor = self._monitor.branch()
        suspicions: list[Suspicion] = []
        if model.method == "median":
            result = self._result(median_background(self.clip, monitor), model)
        elif model.method == "global":
            result = self._global(model, monitor)
        else:
            result, suspicions = self._local(model, monitor)
        result = self._mended(self._cut_out(result), monitor)
        doubts, warnings = report(suspicions, self._alignment, self.replaced)
        for warning in warnings:
            monitor.warn(warning)
        return replace(
            result,
            image=with_holes(result.image, self._missing()),
            doubts=doubts,
            warnings=(*self._reading_warnings, *monitor.warnings),
            notes=tuple(monitor.notes),
            more_to_see=self._alignment.more_to_see,
        )

    @cached_property
    def _seen(self) -> Array:
        layout, seen = self.clip.layout, self._alignment.seen
        return (
            np.ones(layout.size[::-1], bool) if seen is None else layout.orientation.upright(seen)
        )

    def _cut_out(self, result: Background) -> Background:
        """The result, black wherever the camera saw nothing."""
        if not self._seen.all():
            result.image[~self._seen] = 0
            if result.confidence is not None:
                result.confidence[~self._seen] = 0
        return replace(result, coverage=self._seen) if self._panorama else result

    def _mended(self, result: Background, monitor: Monitor) -> Background:
        if self._remover is None:
            return result
        mending = self._remover.mend(result.image, self._seen, monitor)
        self.replaced = (
            mending.mended if mending.filled is None else mending.mended | mending.filled
        )
        if result.confidence is not None:
            result.confidence[self.replaced] = 0
            result.confidence[mending.mended] = MENDED
        return replace(result, image=mending.picture, filled=mending.filled)

    def _missing(self) -> Array | None:
        """Where every frame had NaN, unless the user had that replaced."""
        if self._alignment.moved or (missing := self.clip.missing) is None:
            return None
        return missing if self.replaced is None else missing & ~self.replaced

    def _result(self, image: Array, model: Model) -> Background:
        return Background(image, model.method, self.clip.frames_read, len(self.clip), self.aligned)

    def _global(self, model: Model, monitor: Monitor) -> Background:
        values = self.clip.layout.values
        if self._standardised is None:
            device = choose_device(model.device, len(self.clip) ** 2 * values)
            self._standardised = StandardisedFrames(self.clip, device, self._monitor)
        frames = self._standardised
        fit = fit_subspace(frames.gram, frames.coordinates, values, model, monitor)
        return replace(
            self._result(frames.background(fit.directions), model),
            device=frames.device,
            eigenvalues=fit.approximation.eigenvalues,
            mmd_lower_bound=fit.approximation.mmd_lower_bound,
            rounds=fit.rounds,
        )

    @serial_blas()
    def _local(self, model: Model, monitor: Monitor) -> tuple[Background, list[Suspicion]]:
        clip, device = self.clip, choose_device(model.device)
        planes, confidence, suspicions = local_background(
            clip, Kernel.of(model), multiplier(device), monitor
        )
        confidence = cv2.resize(confidence, (clip.layout.width, clip.layout.height))
        result = replace(
            self._result(clip.layout.picture(planes), model),
            device=device,
            confidence=clip.layout.orientation.upright(confidence),
        )
        return result, suspicions
