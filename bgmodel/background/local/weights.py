"""How far each frame is to be believed in each cell."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import lighting
from ...arrays import Array
from ...frames import box, by_frames, cell_median, difference, per_frame
from ...lowrank.gram import Multiplier
from ...lowrank.kernels import Kernel
from ...monitor import Monitor
from .agreement import agreement
from .cells import TINY, Thumbnails
from .outlines import revealed

MATCH = 12  # levels within which a cell shows the background
OBJECT = 30  # levels from which it shows an object rather than a shadow
SOFTNESS = 20  # levels over which a difference grows from harmless to decisive
SURROUNDINGS = 23  # cells: about a third of the picture, or the reach of a person's shadow
LEAST_REVEALED = 0.01  # of the evidence for the background, that overturns it by outline
UNNOTICED_GAIN = 0.05  # a smaller gain is left alone, so steady footage keeps its exact values


@dataclass(frozen=True)
class Verdict:
    weights: Array  # (N, rows, columns)
    corrections: Array  # (N,) factors that bring each frame to the chosen lighting
    confidence: Array  # (rows, columns), from 0 to 1


def judge(
    thumbnails: Thumbnails,
    coverage: Array | None,
    kernel: Kernel,
    multiply: Multiplier,
    monitor: Monitor,
) -> Verdict:
    """Weigh the frames. `coverage` marks the cells that an aligned frame really saw."""
    gain = lighting.first_gains(thumbnails.cells)
    cells = _relit(thumbnails.cells, gain)
    motion = None if thumbnails.motion is None else thumbnails.motion * per_frame(np.exp(-gain))
    still = np.ones_like(cells[:, 0]) if motion is None else _stillness(motion)
    seen = 1 if coverage is None else coverage + np.float32(1e-4)
    prior = per_frame(lighting.nearness(gain)) * seen

    # A first background, from the largest group of still frames in each tile.
    evidence = still * np.sqrt(prior) + TINY
    weights = agreement(cells, evidence, kernel, multiply, monitor) * np.maximum(evidence, 1e-12)
    background = cell_median(cells, weights)

    # It gives better gains. Then the parts of it that are objects are taken out: faint, strong,
    # and any that came in along with the view behind a strong one.
    gain = lighting.gains(thumbnails.cells, background)
    cells = _relit(thumbnails.cells, gain)
    fairly_still = np.sqrt(np.sqrt(still))
    prior_if_still = prior * fairly_still
    burnt = thumbnails.cells.max(axis=1) > lighting.CLIPPED_LEVEL
    for contrast in (MATCH, OBJECT, OBJECT):
        weights = _resemblance(cells, background) * prior_if_still + TINY
        background = cell_median(cells, weights)
        holes = revealed(cells, background, contrast, fairly_still, motion) * prior
        # A burnt cell is at least this bright, so it cannot show that the scene is darker.
        holes *= ~burnt | (cells.sum(axis=1) > background.sum(axis=0))
        support = (prior_if_still * (difference(cells, background) <= contrast)).sum(axis=0)
        holes *= holes.sum(axis=0) > np.maximum(LEAST_REVEALED * support, 0.5)
        if holes.any():
            holes = box(holes, 3)  # an object's rim goes with it
            background = cell_median(cells, np.where(holes.any(axis=0), holes, weights) + TINY)
        elif contrast == OBJECT:
            break
    background = cell_median(cells, _resemblance(cells, background) * prior_if_still + TINY)

    residual = difference(cells, background)
    weights = by_frames(partial(_final_weights, is_video=motion is not None), residual)
    weights = weights * prior + TINY
    return Verdict(weights, _corrections(gain, weights), _confidence(residual, motion, prior))


def _relit(cells: Array, gain: Array) -> Array:
    return cells * per_frame(np.exp(-gain))[:, None]


def _stillness(motion: Array) -> Array:
    """1 where a cell's surroundings are as calm as they get, falling steeply with motion."""
    unrest = box(motion, 7) + box(motion, 3) + 1  # one level of it is noise
    calm = np.sort(unrest, axis=0)[len(unrest) // 20]
    return np.square(np.square(np.minimum(calm / unrest, 1)))


def _with_rim(unlike: Array) -> Array:
    """Spread to the neighbouring cells, without thinning out an object of a single cell."""
    return np.maximum(unlike, box(unlike, 3))


def _resemblance(cells: Array, background: Array) -> Array:
    """High where a frame looks like the background, both at a cell and widely around it.

    The wide term counts against a frame whose shoes match the background while its legs do not.
    """

    def measure(batch: Array) -> Array:
        unlike = np.tanh(difference(batch, background) / SOFTNESS)
        return np.exp(-6 * (_with_rim(unlike) + box(unlike, SURROUNDINGS)))

    return by_frames(measure, cells)


def _final_weights(residual: Array, *, is_video: bool) -> Array:
    """Equal for all frames that show the background, so that their noise averages out.

    A video has frames to spare, so there those with nobody near count up to 20 times more: they
    are free of shadows, reflections and a codec's trails.
    """

    def beyond(levels: float) -> Array:
        return np.tanh(np.clip(residual - levels, 0, np.inf) / SOFTNESS)

    weights: Array = np.exp(-10 * _with_rim(beyond(MATCH)))
    if is_video:
        weights *= 0.05 + np.exp(-12 * box(beyond(OBJECT), SURROUNDINGS))
    return weights


def _corrections(gain: Array, weights: Array) -> Array:
    """The factors to the lighting of the frames that make up most of the result."""
    share = (weights / weights.sum(axis=0)).sum(axis=(1, 2))
    offset = gain - lighting.middle(gain, share)
    return np.exp(-np.where(np.abs(offset) > UNNOTICED_GAIN, offset, 0))


def _confidence(residual: Array, motion: Array | None, prior: Array) -> Array:
    """The root of the share of other frames that confirm each cell; 1 from a half upwards."""
    confirms = residual <= MATCH if motion is None else (residual <= MATCH) & (motion <= OBJECT)
    prior = np.broadcast_to(prior / prior.max(axis=0), residual.shape)
    if len(residual) == 1:
        return np.ones(residual.shape[1:], np.float32)
    share = ((prior * confirms).sum(axis=0) - 1) / np.maximum(prior.sum(axis=0) - 1, 1e-6)
    return np.sqrt(np.clip(2 * share, 0, 1))
