"""Give a few photos the same tones.

Of a few photos, different ones show the scene in neighbouring places, so whatever one gain leaves
of their exposure and white balance shows as a seam. A curve for each channel leaves nothing,
whatever the camera's response. It is the robust regression from a photo's values to their median.
"""

from dataclasses import replace

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, cast
from bgmodel.core.frames import UPRIGHT, Frame, Levels, size_within, thumbnail
from bgmodel.core.threads import parallel_map
from bgmodel.io.sampling import Clip, FrameStore

from .gain import channel_factors
from .states import first_log_gains

COMPARED_SIDE = 256  # pixels on the long side, at which photos are compared
COMPARED_PIXELS = np.s_[::3, ::3]  # of those, that are enough
KNOT_LEVELS = np.linspace(0, 256, 33)  # the levels between which a curve is straight
FEWEST_PIXELS_PER_KNOT = 6  # tuned; pixels near a knot, that are enough to place it
# tuned; levels from the curves, within which a pixel counts, in each round
TOLERANCE_LEVELS = (30, 15, 8)
# tuned; share of the pixels that must be left within the last; else the light has moved
EXPLAINED_SHARE = 0.5
SLIGHT_LEVELS = 1.5  # tuned; levels by which hardly any pixel changes, if a photo needs no curve
# tuned; gain from the prevailing light, beyond which a photo shows another state
LARGEST_LOG_GAIN = 0.8


def in_one_tone(clip: Clip, store: FrameStore) -> Clip:
    """Return the clip if its photos are alike, or else a corrected copy in the `store`."""
    levels, cells = Levels.of(clip.cells, clip.layout.dtype), clip.cells
    gains = first_log_gains(levels.apply(cells))
    near = np.flatnonzero(np.abs(gains) < LARGEST_LOG_GAIN).tolist()
    if len(near) < 2 or np.ptp(cells, axis=0).max() < SLIGHT_LEVELS * levels.step:
        return clip
    smalls = dict(zip(near, parallel_map(lambda n: _small(clip, n, levels), near), strict=True))
    wanted = np.sort([small for small, _ in smalls.values()], axis=0)[len(near) // 2]

    def curves_for(number: int) -> Floats | None:
        own, seen = smalls[number]
        return _curves(own[seen], wanted[seen])

    curves = dict(zip(near, parallel_map(curves_for, near), strict=True))
    if all(each is None for each in curves.values()):
        return clip
    samples = []
    for number, sample in enumerate(clip.samples):
        frame = clip.frame(number)
        if (own := curves.get(number)) is not None:
            frame = _through(frame, own, levels)
        toned = thumbnail(frame, sample.cells.shape[:0:-1])
        samples.append(replace(sample, address=store.put(frame), cells=toned))
    return replace(clip, store=store, samples=samples)


def _small(clip: Clip, number: int, levels: Levels) -> tuple[Array, Mask]:
    """Return a photo's (H, W, C) levels at a small size, and where it saw the scene."""
    size = size_within(clip.layout.stored_size, COMPARED_SIDE)
    small = levels.apply(thumbnail(clip.frame(number), size)).transpose(1, 2, 0)
    if clip.coverage is None:
        return small[COMPARED_PIXELS], np.ones(small.shape[:2], bool)[COMPARED_PIXELS]
    seen = cv2.resize((clip.coverage[number] > 0).astype(np.float32), size) > 0.99
    return small[COMPARED_PIXELS], seen[COMPARED_PIXELS]


def _curves(own: Floats, wanted: Floats) -> Floats | None:
    """Return (C, knots) curves to add to (n, C) levels.

    The result is None if no curves are needed, or if none would fit.
    """
    if len(own) < FEWEST_PIXELS_PER_KNOT:
        return None
    curves = (channel_factors(own, wanted, 1) - 1)[:, None] * KNOT_LEVELS
    for tolerance in TOLERANCE_LEVELS:
        residuals = wanted - np.clip(own + _looked_up(curves, own), 0, 255)
        inliers = np.abs(residuals).max(axis=1) < tolerance
        if inliers.sum() < FEWEST_PIXELS_PER_KNOT:
            return None
        for curve, values, targets in zip(curves, own[inliers].T, wanted[inliers].T, strict=True):
            curve += _medians(values, targets - values - np.interp(values, KNOT_LEVELS, curve))
    changes = np.abs(_looked_up(curves, own[inliers])).max(axis=1)
    return (
        curves
        if inliers.mean() > EXPLAINED_SHARE and (changes > SLIGHT_LEVELS).mean() > 0.02
        else None
    )


def _medians(values: Array, residuals: Floats) -> Floats:
    """Return the median residual around each knot. A knot with too few takes its neighbours'."""
    nearest = np.rint(values / KNOT_LEVELS[1]).astype(int).clip(0, len(KNOT_LEVELS) - 1)
    counts = np.bincount(nearest, minlength=len(KNOT_LEVELS))
    if not (placed := counts >= FEWEST_PIXELS_PER_KNOT).any():
        return np.zeros(len(KNOT_LEVELS))
    ordered = residuals[np.argsort(nearest * 1e4 + residuals)]  # by knot, and then by size
    return np.interp(
        KNOT_LEVELS, KNOT_LEVELS[placed], ordered[(counts.cumsum() - (counts + 1) // 2)[placed]]
    )


def _looked_up(curves: Floats, levels: Array) -> Floats:
    """Return the value of each channel's curve at these levels."""
    return np.stack(
        [np.interp(levels[..., n], KNOT_LEVELS, c) for n, c in enumerate(curves)], axis=-1
    )


def _through(frame: Frame, curves: Floats, levels: Levels) -> Frame:
    """Return the frame with the curves added to its values."""
    plain = replace(frame.layout, orientation=UPRIGHT, tones=None, depth=frame.layout.dtype)
    picture = plain.picture(frame.planes)
    if picture.dtype == np.uint8:
        values = np.arange(256.0)[:, None, None].repeat(len(curves), axis=2)
        toned = cv2.LUT(picture, cast(values + _looked_up(curves, values), np.uint8))
    else:
        changes = _looked_up(curves, levels.apply(np.atleast_3d(picture))).reshape(picture.shape)
        toned = cast(picture + changes * levels.step, picture.dtype)
    return replace(frame, planes=plain.planes(toned))
