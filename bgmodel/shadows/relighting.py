"""Give every photo even light, and keep each one's own detail.

A photo is the evenly lit object times its light times its detail. The light is the local median
of the photo's ratio to the object. A median follows the edge of a cast shadow, where a blur
would leave a blotch, and passes over a small mark, which therefore counts as detail.
"""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, cast, white
from bgmodel.core.frames import resized, size_within
from bgmodel.core.medians import as_bytes, weighted_median
from bgmodel.core.morphology import grown, square
from bgmodel.core.threads import parallel_map

WORKING_SIDE = 192  # pixels on the long side at which the light is found
LIGHT_WINDOW = 15  # tuned; of those pixels: a mark up to two thirds as wide is detail
SMALLEST_WINDOW = 9  # tuned; the same in a small photo, where the shading itself is fine
EDGE_WINDOW = 7  # tuned; of those pixels: how near to a shadow the detail is distrusted
# tuned; light, relative to the result's, between which the detail fades in
DARK_LIGHT, FULL_LIGHT = 0.25, 0.6
# tuned; least over most light in that window, between which it fades out
EVEN_RATIO, UNEVEN_RATIO = 0.75, 0.5
LOG_STEPS, LOG_ZERO = 40, 160  # the log ratio's scale and origin in the 8 bits that OpenCV needs
# tuned; detail that is brighter by more than this factor is a reflection of the lamp
GLINT_RATIO = 1.5
CLIPPED_SHARE = 0.99  # of white, from which a value may have been clipped
CLIP_MARGIN = 5  # pixels around such values, over which the detail fades out
BRIGHTNESS_PERCENTILE = 75  # of the photos' means: that of a well-lit one
# tuned; of the mean over the photos; a plain mean leaves hollows, often in shadow, too dark
MEAN_EXPONENT = 3
FLOOR_SHARE = 0.02  # tuned; share of the brightest value that is added before dividing
SUPPORTING_PHOTOS = 15  # tuned; the best-lit photos, which decide what belongs to the object itself
MARK_PASSES = 4  # leave about 2% of one photo's mark in a dozen others, and less in more


def evenly_lit(photos: list[Array], shares: Floats) -> Floats | None:
    """Return the object in even light, or None if it is black.

    It is made from aligned photos and their shares in it.
    """
    means = np.array([photo.mean() for photo in photos])
    peak = float(max(photo.max() for photo in photos))
    best_lit = [photos[n] for n in np.argsort(-means)[:SUPPORTING_PHOTOS]]
    photos = _with_highlights_restored(photos)
    if means.max() <= 0 or not (rough := _power_mean(photos, shares, 1, peak)).any():
        return None
    evenness = np.array([light_overlap(photo, rough) for photo in photos])
    even = _power_mean(photos, shares * np.square(evenness), MEAN_EXPONENT, peak)
    even *= np.percentile(means[means > 0], BRIGHTNESS_PERCENTILE) / even.mean()
    even = np.clip(even * min(1, peak / np.percentile(even, 99.9).clip(1e-30)), 0, None)
    for _ in range(MARK_PASSES):
        even = _without_marks(even, best_lit)
    return even


def relight(photo: Array, even: Floats, peak: float) -> Array:
    """Return the evenly lit object with this photo's detail, no brighter than `peak`."""
    detail, trust = _detail(photo, even)
    return cast(np.clip(even * (1 + trust * (detail - 1)), 0, peak), photo.dtype)


def _clipped(photo: Array) -> Mask:
    """Return (H, W): where a colour photo has a channel at the top of its range, and loses hue."""
    if photo.ndim == 2:
        return np.zeros(photo.shape, bool)
    return np.maximum.reduce(cv2.split(photo.astype(np.float32))) >= CLIPPED_SHARE * white(photo)


def _with_highlights_restored(photos: list[Array]) -> list[Array]:
    """Give each clipped pixel the colour that it has in the photos in which it is not clipped."""
    clipped = list(parallel_map(_clipped, photos))
    if not any(mask.any() for mask in clipped):
        return photos
    colour = np.zeros(photos[0].shape, np.float32)
    for photo, mask in zip(photos, clipped, strict=True):
        colour += photo * ~mask[..., None]
    is_known = colour.min(axis=2) > 0

    def restored(photo: Array, mask: Mask) -> Array:
        where, result = mask & is_known, photo.copy()
        hue = colour[where] / colour[where].max(axis=1, keepdims=True)
        result[where] = cast(hue * photo[where].max(axis=1, keepdims=True), photo.dtype)
        return result

    return list(map(restored, photos, clipped))


def _power_mean(photos: list[Array], weights: Floats, power: int, peak: float) -> Floats:
    """Return the weighted power mean, up to a factor.

    At a high power, a photo's shadows count little.
    """
    total = np.zeros(photos[0].shape, np.float32)
    for photo, weight in zip(photos, weights.tolist(), strict=True):
        total += weight * cv2.pow(np.maximum(photo, 0).astype(np.float32) / peak, power)
    return total ** np.float32(1 / power)


def light_overlap(photo: Array, other: Floats) -> float:
    """Return the share of their light that both have in the same place.

    That is 1 for a copy of any brightness.
    """
    light = np.maximum(photo, 0).astype(np.float32)
    return float(np.minimum(light / (light.mean() or 1), other / (other.mean() or 1)).mean())


def _without_marks(even: Floats, photos: list[Array]) -> Floats:
    """Apply the detail that most photos share, which undoes the trace of any single one."""
    details, trusts = [np.ones_like(even)], [np.full_like(even, 0.5)]  # where no photo is lit
    for detail, trust in parallel_map(lambda photo: _detail(photo, even), photos):
        details.append(detail)
        trusts.append(np.broadcast_to(trust, even.shape))
    values, weights = np.stack(details), as_bytes(np.stack(trusts))
    bands = [slice(top, top + BAND_ROWS) for top in range(0, len(even), BAND_ROWS)]
    medians = parallel_map(lambda rows: weighted_median(values[:, rows], weights[:, rows]), bands)
    return even * np.concatenate([*medians])


def _detail(photo: Array, even: Floats) -> tuple[Floats, Floats]:
    """Return the photo's detail, as a factor, and how far it can be trusted, from 0 to 1."""
    height, width = photo.shape[:2]
    size = size_within((width, height), WORKING_SIDE)
    floor = FLOOR_SHARE * float(even.max())
    ratio = (np.maximum(photo, 0).astype(np.float32) + floor) / (even + floor)

    logs = np.log(resized(ratio, size))
    reach = max(SMALLEST_WINDOW, LIGHT_WINDOW * max(size) // WORKING_SIDE | 1)
    steps = cv2.medianBlur(cast(logs * LOG_STEPS + LOG_ZERO, np.uint8), reach)
    light = np.exp((steps.astype(np.float32) - LOG_ZERO) / LOG_STEPS)

    grey = light if light.ndim == 2 else light.mean(axis=2)
    window = square(EDGE_WINDOW)
    least, most = cv2.erode(grey, window), cv2.dilate(grey, window)
    trust = _ramp(least, DARK_LIGHT, FULL_LIGHT) * _ramp(least / most, UNEVEN_RATIO, EVEN_RATIO)
    trust = cv2.resize(cv2.GaussianBlur(trust, (0, 0), 1.5), (width, height))
    if (clipped := _clipped(photo)).any():
        trust *= 1 - cv2.blur(grown(clipped, CLIP_MARGIN).astype(np.float32), (CLIP_MARGIN,) * 2)
    detail = ratio / cv2.resize(light, (width, height))
    return np.minimum(detail, GLINT_RATIO), trust if photo.ndim == 2 else trust[..., None]


def _ramp(values: Array, zero: float, one: float) -> Floats:
    """Map values linearly from 0 at `zero` to 1 at `one`, and clip them there."""
    return np.clip((values - zero) / (one - zero), 0, 1)


BAND_ROWS = 32  # rows whose median is taken at once, so that they stay in the cache
