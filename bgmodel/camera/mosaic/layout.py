"""Hold a clip whose frames lie on one canvas."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bgmodel.camera.geometry import IDENTITY, Projection, View
from bgmodel.camera.photometry import Exposures
from bgmodel.camera.registration import Registration
from bgmodel.core.arrays import CellMap, Homography, Mask, Size
from bgmodel.core.frames import Layout, difference, per_frame, size_of
from bgmodel.io.sampling import Clip, Sample

from .backdrop import backdrop_of
from .camera import Camera
from .canvas import Canvas, strays
from .coverage import choose
from .projecting import thumbnail_on_canvas
from .warping import WarpingStore, canvas_layout

# values of all frames on a panorama, as far as that leaves enough frames
PANORAMA_VALUES = 6 * 10**8
LEAST_FRAMES_PER_PLACE = 24  # frames that a panorama keeps at each place, if there are so many


@dataclass(frozen=True, eq=False)
class Mosaic:
    """A mosaic is the aligned clip on which the methods work.

    For a fixed camera, it is the clip as it is.
    """

    clip: Clip
    registration: Registration
    canvas: Canvas
    seen: Mask | None = None  # not upright: the pixels that show the scene; None for all
    exposures: Exposures | None = None  # if the frames were brought to one
    masked: Mask | None = None  # upright: the pixels that the user has ignored in every frame

    @cached_property
    def camera(self) -> Camera | None:
        """Return the camera that locates other frames, or None if alignment is turned off."""
        locator = self.registration.locator
        return Camera(self.canvas, locator) if locator else None

    @property
    def more_to_see(self) -> bool:
        """Return whether the camera looked well beyond the canvas."""
        return self.registration.pans and self.canvas.extent == "usual"

    @property
    def is_too_narrow_for_masks(self) -> bool:
        return self.canvas.extent == "usual" and strays(self.registration, self.canvas.frame_size)

    @cached_property
    def shown(self) -> Mask:
        """Return the upright mask of the pixels that some frame shows."""
        layout = self.clip.layout
        if self.seen is None:
            return np.ones(layout.size[::-1], bool)
        return layout.orientation.upright(self.seen)

    def view(self, index: int) -> View | None:
        """Return the upright view of the frame with this index, unless the camera is fixed."""
        return self._upright(self.registration.poses[index]) if self.registration.moves else None

    @property
    def result_size(self) -> Size:
        """Return the size of the upright result of `estimate`, on which boxes are drawn."""
        return self.reference.frame_size if self.reference else self.clip.layout.size

    def onto_canvas(self, mask: Mask) -> Mask:
        """Warp an upright mask from the picture that `estimate` gives onto the upright canvas."""
        view = self.reference
        return view.warp_to_scene(mask.view(np.uint8)) & view.covered() > 0 if view else mask

    def into_result(self, mask: Mask) -> Mask:
        """Warp an upright mask from the canvas into the picture that `estimate` gives."""
        view = self.reference
        return view.warp_to_frame(mask.view(np.uint8)) & view.known() > 0 if view else mask

    @cached_property
    def reference(self) -> View | None:
        """Return the reference view, if the canvas is wider only for the sake of masks."""
        return (
            self._upright(self.registration.reference) if self.canvas.extent == "widest" else None
        )

    def _upright(self, pose: Homography) -> View:
        return self.canvas.view(pose).upright(self.clip.layout.orientation)


def warp_in_place(projection: Projection, canvas: Canvas) -> tuple[Clip, Mask]:
    """Lay a clip's full frames on the canvas, overwriting the stored ones.

    Args:
        projection: The clip, with its views and warped thumbnails.
        canvas: Where the frames are laid.

    Returns:
        The warped clip, and an (H, W) mask of the canvas's pixels that show the scene.
    """
    clip, views, coverage = projection.clip, projection.views, projection.coverage
    layout, cells = canvas_layout(clip.layout, canvas.size), projection.cells
    backdrop, seen = backdrop_of(clip, views, coverage, layout)
    whole = View(IDENTITY, canvas.size, canvas.size)
    stand_in = thumbnail_on_canvas(backdrop, whole, size_of(coverage[0]))
    np.copyto(cells, stand_in, where=coverage[:, None] == 0)

    measures = zip(clip.samples, cells, _motions(projection), projection.sharpness, strict=True)
    samples = [
        replace(sample, layout=layout, cells=own, motion=motion, sharpness=sharpness)
        for sample, own, motion, sharpness in measures
    ]
    store = WarpingStore(clip, views, backdrop)
    warped = replace(clip, store=store, samples=samples, coverage=coverage)
    if layout != clip.layout:
        weights = coverage * per_frame(np.array(projection.sharpness))
        warped = warped.only(choose(weights, _depth(layout, clip.layout)))
    return warped, canvas.view(canvas.pose).covered() > 0 if canvas.extent == "usual" else seen


def _depth(canvas: Layout, frame: Layout) -> int:
    """Return how many frames to keep at each place.

    Each of them takes as much room as the whole canvas.
    """
    return max(LEAST_FRAMES_PER_PLACE, PANORAMA_VALUES * frame.values // canvas.values**2)


def _motions(projection: Projection) -> list[CellMap | None]:
    """Measure motion anew between the kept frames, where the camera's own inflates the old one."""
    clip, views, cells, seen = projection.clip, projection.views, projection.cells, projection.seen
    if len(cells) < 2 or clip.kind == "photos":
        return [None] * len(cells)
    changes, measured = difference(cells[1:], cells[:-1]), seen[1:] & seen[:-1]
    # What stands in beyond a frame does not move, and must not set the standard for stillness. It
    # gets the median change: one passer-by raises the mean, and every frame's rim would seem busy.
    partly = ~measured.all(axis=0)
    some, known = changes[:, partly], measured[:, partly]
    ordered = np.sort(np.where(known, some, np.inf), axis=0)
    typical = np.take_along_axis(ordered, known.sum(axis=0)[None] // 2, 0)
    changes[:, partly] = np.where(known, some, np.nan_to_num(typical, posinf=0))
    at_rest = [not (a.moved or b.moved) for a, b in pairwise(views)]

    def motion(number: int, sample: Sample) -> CellMap | None:
        around = slice(max(0, number - 1), number + 1)
        new = changes[around].max(axis=0)
        if sample.motion is None or views[number].moved:
            return new
        return sample.motion if all(at_rest[around]) else np.minimum(new, sample.motion)

    return [motion(number, sample) for number, sample in enumerate(clip.samples)]
