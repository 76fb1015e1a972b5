"""Bringing the frames of a moving camera to one exposure and white balance."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.threads import parallel_map
from ..frames import Levels
from ..sampling import Clip
from .offsets import SOME, frame_offsets
from .response import Response

DARK, BURNT = 12, 245  # levels between which a value follows the exposure
WHITES = (255, 235, 215, 195)  # levels from which values may no longer follow it
COMPARED = 24  # frames on which those are tried
OTHER = 25  # levels by which a cell differs from the scene if it shows something else


def levelled(clip: Clip, cells: Array, seen: Array) -> Clip:
    """Change the stored frames in place, and `cells`, their thumbnails on the canvas."""
    layout, levels = clip.layout, Levels.of(cells, clip.layout.dtype)
    factors = _factors(levels.apply(cells[SOME]), seen[SOME])
    each = factors[:, :, None, None].astype(np.float32)
    is_8bit = layout.dtype == np.uint8
    response = _response(cells[SOME], seen[SOME], each) if is_8bit else Response(levels.black)
    cells[...] = response.scaled(cells, each)
    if layout.dtype.kind == "u":
        np.minimum(cells, np.iinfo(layout.dtype).max, out=cells)

    def level(number: int) -> None:
        frame = clip.frame(number)
        planes = response.exposed(frame.planes, layout, factors[number])
        clip.store.overwrite(clip.samples[number].address, replace(frame, planes=planes))

    list(parallel_map(level, range(len(clip))))
    gains = (-np.log(factors)).tolist()
    samples = [replace(s, filmed=gain) for s, gain in zip(clip.samples, gains, strict=True)]
    return replace(clip, samples=samples, response=response)


def follows_exposure(levels: Array) -> Array:
    """The cells of some thumbnails that are neither black nor burnt out."""
    return (levels.min(axis=1) > DARK) & (levels.max(axis=1) < BURNT)


def _factors(levels: Array, seen: Array) -> Array:
    """(N, channels): what brings each thumbnail to the typical exposure."""
    gains = frame_offsets(np.log(np.maximum(levels, DARK)), seen & follows_exposure(levels))
    return np.exp(np.median(gains, axis=0) - gains)


def _response(cells: Array, seen: Array, factors: Array) -> Response:
    """The one that best explains 8-bit thumbnails by one scene.

    Its white is below 255 where a cloud dims the ground but not the sky.
    """
    some = slice(None, None, -(-len(cells) // COMPARED))
    cells, seen, factors = cells[some], seen[some, None], factors[some]
    sights = np.maximum(seen.sum(axis=0, dtype=np.float32), 1)

    def misfit(response: Response) -> float:
        scene = (response.scaled(cells, factors) * seen).sum(axis=0) / sights
        errors = np.abs(response.scaled(scene, 1 / factors) - cells)
        return float((np.minimum(errors, OTHER) * seen).sum())

    return min((Response(white=white) for white in WHITES), key=misfit)
