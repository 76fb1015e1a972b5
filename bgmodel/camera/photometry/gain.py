"""Measure a frame's gain as the median ratio of its values to the scene's.

With a median, people in the frame do not count.

A log gain is a natural logarithm, where 0.1 is about 10% brighter. A factor is a plain ratio. Which
function applies depends on what is known:

- `log_gains`: a picture of the scene, but not where the frame shows it. Texture tells that.
- `channel_factors`: a picture of the scene, and where the frame shows it.
- `joint_offsets`: no picture yet, but frames that overlap.
"""

import numpy as np

from bgmodel.core.arrays import Array, CellMap, Floats, Thumbnail
from bgmodel.core.frames import box_filter, by_frames
from bgmodel.core.medians import row_medians, weighted_median_of_rows

LOG_OFFSET = 2  # added before a logarithm, so that noise in black does not count as texture
BLACK_LEVEL = 12  # tuned; up to here a value does not follow the light
CLIPPED_LEVEL = 245  # tuned; from here a value no longer follows the light
NOISE_CONTRAST = 0.01  # tuned; log contrast between neighbouring cells that noise alone gives
# trust in a cell that is blank in both, so that a blank scene has a gain too
BLANK_CELL_TRUST = 3e-3
LEAST_MEAN_TRUST = 1e-3  # tuned; mean trust below which a gain would be chance
GAIN_CELLS = 1000  # that are enough for the median of the ratios
COMPARED_CELLS = np.s_[..., ::2, ::2]  # the cells on which frames are compared
FEWEST_CELLS = 20  # tuned; that a frame must share with others for its offset to be known
ROUNDS = 2  # in which every frame is compared with all the others


def log_gains(cells: Thumbnail, reference: Thumbnail, unknown: float = 0) -> Floats:
    """Return (N,) logarithms of how much brighter each frame is than the reference.

    Both are in grey levels.

    Light scales a texture and an occluder replaces it. So this is the median ratio of the
    cells, each weighted by how well the reference's texture cancels out of the ratio there.
    A frame in which nothing of the reference is recognised gets `unknown`.
    """
    reference_grey = _grey(reference)
    log_reference = np.log(reference_grey + LOG_OFFSET)
    texture = _texture(log_reference)
    # It is odd, so that every column gets sampled.
    stride = texture.size // (2 * GAIN_CELLS) * 2 + 1

    def measure(batch: Array) -> Floats:
        grey = _grey(batch)
        ratio = np.log(grey + LOG_OFFSET) - log_reference
        remaining = _texture(ratio)
        cancelled = np.clip((texture - remaining) / (texture + NOISE_CONTRAST), 0, 1)
        trust = np.square(np.square(cancelled))
        trust *= (grey < CLIPPED_LEVEL) & (reference_grey < CLIPPED_LEVEL)
        trust += BLANK_CELL_TRUST * (remaining < 3 * NOISE_CONTRAST)
        gain = weighted_median_of_rows(
            *(each.reshape(len(batch), -1)[:, ::stride] for each in (ratio, trust))
        )
        return np.where(trust.mean(axis=(1, 2)) > LEAST_MEAN_TRUST, gain, unknown)

    return by_frames(measure, cells)


def channel_factors(levels: Array, reference: Floats, offset: float) -> Floats:
    """Return the (C,) factors that bring (n, C) grey levels to the reference's.

    The `offset` is added to both first.
    """
    ratios = (reference.clip(0) + offset) / (levels.clip(0) + offset)
    return row_medians(np.ascontiguousarray(ratios.T))


def joint_offsets(values: Thumbnail, usable: CellMap) -> Floats:
    """Return the (N, C) offset of each frame's logarithms from the scene's.

    The scene and all offsets are fitted together.

    An offset is the median over the frame's cells. A first pass chains the frames in order, each
    against those before it.
    """
    places = [np.flatnonzero(row) for row in usable]
    rows = [
        frame.reshape(len(frame), -1)[:, where] for frame, where in zip(values, places, strict=True)
    ]
    offsets = np.zeros(values.shape[:2])
    total, count = np.zeros((values.shape[1], usable[0].size)), np.zeros(usable[0].size)
    for later in range(ROUNDS + 1):
        for number, (row, where) in enumerate(zip(rows, places, strict=True)):
            if later:
                total[:, where] -= row - offsets[number, :, None]
                count[where] -= 1
            shared = count[where] > 0
            if len(common := where[shared]) >= FEWEST_CELLS:
                offsets[number] = row_medians(row[:, shared] - total[:, common] / count[common])
            elif not later:
                offsets[number] = offsets[number - 1]
            total[:, where] += row - offsets[number, :, None]
            count[where] += 1
    return offsets


def follows_exposure(levels: Thumbnail) -> CellMap:
    """Return which of (N, C, rows, columns) grey levels are neither black nor burnt out."""
    return (levels.min(axis=1) > BLACK_LEVEL) & (levels.max(axis=1) < CLIPPED_LEVEL)


def relit_levels(levels: Array, factor: Floats) -> Array:
    """Return the levels in light that is `factor` times as strong. A burnt-out value stays so."""
    return np.where(levels > CLIPPED_LEVEL, np.maximum(factor, 1), factor) * levels


def _grey(cells: Array) -> Array:
    return np.maximum(cells.sum(axis=-3, dtype=np.float32), 0) / np.float32(cells.shape[-3])


def _texture(logs: Floats) -> Floats:
    """Return the local contrast between neighbouring cells."""
    steps = np.zeros_like(logs)
    across, down = np.abs(np.diff(logs, axis=-1)), np.abs(np.diff(logs, axis=-2))
    steps[..., 1:] += across
    steps[..., :-1] += across
    steps[..., 1:, :] += down
    steps[..., :-1, :] += down
    return box_filter(steps, 3) / 2
