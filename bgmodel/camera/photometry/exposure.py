"""Bring the frames of a moving camera to one exposure and white balance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bgmodel.camera.geometry import Projection
from bgmodel.core.arrays import Array, CellMap, Floats, Thumbnail
from bgmodel.core.frames import Levels
from bgmodel.core.settings import Reading
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip

from .gain import BLACK_LEVEL, COMPARED_CELLS, follows_exposure, joint_offsets
from .response import Response
from .states import prevailing_gain, state_weights, typical_gain
from .vignetting import remove_vignetting_in_place

# tuned; levels from which values may no longer follow the exposure
WHITE_LEVELS = (255, 235, 215, 195)
COMPARED_FRAMES = 24  # on which each of those white levels is tried
# tuned; levels by which a cell differs from the scene if it shows something else
OBJECT_LEVELS = 25


@dataclass(frozen=True, eq=False)
class Exposures:
    """This records how each frame was exposed, relative to the exposure that all now share."""

    response: Response
    log_gains: Mapping[int, Array]  # (C,), by the frame's index in the input

    def weights(self, clip: Clip) -> Floats:
        """Return (N,) weights from 0 to 1, which are lower for frames in other light than most.

        One gain cannot correct a frame that was filmed under a cloud: it leaves the sky too bright.
        """
        gains = self._gains_of(clip).mean(axis=1)
        return state_weights(gains - prevailing_gain(gains))

    def rendered(self, planes: list[Array], clip: Clip, shares: Floats) -> list[Array]:
        """Return a picture's planes at the exposure of the frames that it is made of.

        Each frame counts by its (N,) share in the picture.

        That need not be the commonest one: a camera raises its exposure while a dark coat is in
        view.
        """
        factors = np.exp(typical_gain(self._gains_of(clip), shares))
        return self.response.exposed(planes, clip.layout, factors)

    def _gains_of(self, clip: Clip) -> Floats:
        """Return the (N, C) log gains of the clip's frames, in the clip's order."""
        return np.array([self.log_gains[sample.index] for sample in clip.samples])


def equalise_in_place(projection: Projection, reading: Reading, *, pans: bool) -> Exposures | None:
    """Change the stored frames and their thumbnails so that they join without a step in brightness.

    A video that only shakes has no joins, and stays as it is. Only a panorama loses its vignetting,
    since any other picture is to match the frames.

    Args:
        projection: The clip and its thumbnails on the canvas.
        reading: Says whether a panorama is wanted.
        pans: Whether the camera does more than shake.

    Returns:
        Each frame's original exposure, or None if no exposure was changed.
    """
    if reading.panorama:
        remove_vignetting_in_place(projection)
    return _equalise(projection) if pans or projection.clip.kind == "photos" else None


def _equalise(projection: Projection) -> Exposures:
    """Bring the frames to the typical exposure, and return what each had before."""
    clip, cells, seen = projection.clip, projection.cells, projection.seen[COMPARED_CELLS]
    layout, levels = clip.layout, Levels.of(cells, clip.layout.dtype)
    factors = _factors(levels.apply(cells[COMPARED_CELLS]), seen)
    each = factors[:, :, None, None].astype(np.float32)
    is_8bit = layout.dtype == np.uint8
    response = _response(cells[COMPARED_CELLS], seen, each) if is_8bit else Response(levels.black)
    cells[...] = response.scaled(cells, each)
    if layout.dtype.kind == "u":
        np.minimum(cells, np.iinfo(layout.dtype).max, out=cells)

    def change(number: int) -> None:
        frame = clip.frame(number)
        planes = response.exposed(frame.planes, layout, factors[number])
        clip.store.overwrite(clip.samples[number].address, replace(frame, planes=planes))

    list(parallel_map(change, range(len(clip))))
    indices = [sample.index for sample in clip.samples]
    return Exposures(response, dict(zip(indices, -np.log(factors), strict=True)))


def _factors(levels: Thumbnail, seen: CellMap) -> Floats:
    """Return the (N, C) factors that bring each thumbnail to the typical exposure."""
    gains = joint_offsets(np.log(np.maximum(levels, BLACK_LEVEL)), seen & follows_exposure(levels))
    return np.exp(np.median(gains, axis=0) - gains)


def _response(cells: Thumbnail, seen: CellMap, factors: Floats) -> Response:
    """Return the camera response that best explains 8-bit thumbnails by one scene.

    Its white is below 255 where a cloud dims the ground but not the sky.
    """
    some = slice(None, None, -(-len(cells) // COMPARED_FRAMES))
    cells, seen, factors = cells[some], seen[some, None], factors[some]
    counts = np.maximum(seen.sum(axis=0, dtype=np.float32), 1)

    def loss(response: Response) -> float:
        scene = (response.scaled(cells, factors) * seen).sum(axis=0) / counts
        residuals = np.abs(response.scaled(scene, 1 / factors) - cells)
        return float((np.minimum(residuals, OBJECT_LEVELS) * seen).sum())

    return min((Response(white=white) for white in WHITE_LEVELS), key=loss)
