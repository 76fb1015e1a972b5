"""Finding what stirs all the time but never leaves, such as someone who waits.

Frames show the scene exactly or not at all. They show such a thing nearly: its pattern is there,
but always a little shifted. Leaves are like that too, but they differ as much from one moment to
the next as over the whole clip, whereas a person drifts.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask
from bgmodel.core.frames import box

from .evidence import Evidence, tones

FRAMES = 48  # that are compared, evenly spread
LIT = 0.3  # prior from which a frame is in the result's light
NEARLY = 0.8  # of a patch's contrast, within which a frame shows the same pattern
PRESENT = 0.4  # share of the frames that must do so
CALMEST = 0.3  # the quantile of those frames' residuals that is the patch's unrest
NOISE, BLANK = 0.25, 4  # tones of unrest, and of contrast, that every patch is allowed
UNUSUAL = 1.6  # times the unrest that is usual in this clip for a patch of that contrast
DRIFT = 2.3  # times as much as in one step, that a thing changes in a third of the clip
VISIBLE = 8  # tones of contrast that it has on average
WORTH_A_WARNING = 45  # tones of unusual unrest, summed over its cells


def stirring(montage: Array, evidence: Evidence) -> list[Array]:
    """The cells of each such thing, with a margin, the most restless first."""
    if evidence.motion is None:
        return []
    numbers = np.linspace(0, len(evidence) - 1, min(FRAMES, len(evidence)))
    frames = evidence.only(numbers.round().astype(int))
    scene = _detail(montage)
    residuals, contrast = _detail(frames.levels) - scene, _magnitude(scene)
    distances, usable = _magnitude(residuals), frames.well_seen & (frames.prior > LIT)
    present = usable & (distances < NEARLY * contrast + 1)

    unrest = _quantile(distances, present, CALMEST)
    textured = contrast >= np.sort(contrast, axis=None)[int(0.6 * contrast.size)]
    ratios = np.sort((unrest / (contrast + BLANK))[textured])
    usual = NOISE + ratios[len(ratios) // 2] * (contrast + BLANK)
    stirs = (unrest > UNUSUAL * usual) & (present.sum(axis=0) > PRESENT * usable.sum(axis=0))
    stirs = cv2.morphologyEx(stirs.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8))
    _, regions = cv2.connectedComponents(stirs)
    weights = np.bincount(regions.ravel(), ((unrest - usual) * stirs).ravel())

    def change(steps: int, cells: Mask) -> float:
        changes = _magnitude(residuals[steps:] - residuals[:-steps])[:, cells]
        return float(_quantile(changes, (present[steps:] & present[:-steps])[:, cells], 0.5).mean())

    things = (regions == n for n in np.argsort(-weights) if weights[n] >= WORTH_A_WARNING)
    return [
        cv2.dilate(cells.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
        for cells in things
        if contrast[cells].mean() >= VISIBLE
        and change(len(frames) // 3, cells) > DRIFT * change(1, cells) > 0
    ]


def _detail(levels: Array) -> Floats:
    """The brightness of thumbnails less that around each cell, which a change of light alters."""
    brightness = tones(levels).sum(axis=-3, dtype=np.float32) / levels.shape[-3]
    return brightness - box(brightness, 3)


def _magnitude(maps: Array) -> Floats:
    return box(np.abs(maps), 3)


def _quantile(values: Array, where: Mask, share: float) -> Floats:
    """Along the first axis, of the values that are marked. 0 if none is."""
    ordered, count = np.sort(np.where(where, values, np.inf), axis=0), where.sum(axis=0)
    chosen = np.take_along_axis(ordered, (share * count).astype(int)[None], 0)[0]
    return np.where(count > 0, chosen, 0)
