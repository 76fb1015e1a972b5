"""Register photos of one object whose light differs from each to the next.

Corners move with the light, so they cannot be tracked. But a photo is nearly a linear combination
of the others (they span the illumination cone), and that combination has the photo's light and
the others' position. So each photo is moved towards its combination, by Gauss-Newton on local
contrast, from coarse to fine.
"""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bgmodel.camera.geometry import IDENTITY, View, at_size, shifting
from bgmodel.core.arrays import Array, Floats, Mask, cast
from bgmodel.core.frames import resized, size_of, size_within

# tuned; pixels on the long side, and rounds at that size
STAGES = ((24, 3), (40, 4), (72, 4), (128, 7))
FINE_STAGE = (256, 8)  # the skin's marks, which stay put as the shading around them moves
FINEST_STAGE = (512, 2)  # for photos that are at least twice as large
# tuned; pixels on the long side at which a fit is judged: features, and not the skin
COMPARED_SIDE = 80
LIGHT_SIDE = 12  # tuned; pixels on the long side at which photos are combined: light, and no detail
RIDGE = 0.02  # tuned; keeps a combination plain, so that it cannot imitate a shift
TARGET_RIDGE = 0.1  # tuned; spreads it over more photos, or a few dark ones follow only each other
# tuned; pixels: the deviation of the blur that local contrast is taken against
SHADING_PIXELS = 1.0
SHADOW_SHARE = 0.15  # tuned; of a photo's mean brightness, below which contrast fades into noise
# tuned; of local contrast: a larger difference is a shadow's edge or a mark
OUTLIER_CONTRAST = 0.01
# tuned; typical rise in correlation from which all are moved: over a pixel's worth
RISE_TO_MOVE_ALL = 0.03
RISE_TO_RESAMPLE = 0.06  # tuned; the same, where the result would then be resampled
RISE_TO_MOVE_ONE = 0.25  # tuned; rise from which one photo is moved though the others are not
# tuned; typical correlation that shows photos to be in line; below it, a fit is chance
ALIGNED_CORRELATION = 0.5


def find_views(photos: list[Array], align: bool | None, *, blurs: bool = False) -> list[View]:
    """Return each photo's view of the common position. If `align` is None, only those in need move.

    `blurs` says that the results are made in the common position, and must be warped back.
    """
    size = size_of(photos[0])
    views = [View(IDENTITY, size, size)] * len(photos)
    if align is False or not can_be_compared(photos):
        return views
    fine = [FINE_STAGE, FINEST_STAGE] if 2 * FINEST_STAGE[0] <= max(size) else [FINE_STAGE]
    greys = [small_grey(photo, fine[-1][0]) for photo in photos]
    unmoved = np.stack([IDENTITY] * len(greys))
    motions = _register(greys, unmoved, STAGES)
    before, after = _fits(greys, unmoved), _fits(greys, motions)
    enough = RISE_TO_RESAMPLE if blurs else RISE_TO_MOVE_ALL
    if not _in_need(after - before, align, enough).any():
        return views
    motions = _register(greys, motions, fine)
    after = _fits(greys, motions)
    if np.median(after) < ALIGNED_CORRELATION and not align:
        return views
    moved = _in_need(after - before, align, enough)
    return [
        View(at_size(motion, size_of(greys[0]), size), size, size) if move else view
        for motion, move, view in zip(motions, moved, views, strict=True)
    ]


def can_be_compared(photos: list[Array]) -> bool:
    return len(photos) > 1 and min(size_of(photos[0])) >= STAGES[0][0]


def _in_need(rise: Floats, align: bool | None, enough: float) -> Mask:
    """Return the photos whose correlation rises enough to be worth moving them."""
    return rise > (0 if align or np.median(rise) > enough else RISE_TO_MOVE_ONE)


def _register(greys: list[Array], motions: Floats, stages: Sequence[tuple[int, int]]) -> Floats:
    """Improve the maps from the common position to each photo."""
    for side, rounds in stages:
        small = [small_grey(grey, side) for grey in greys]
        for _ in range(rounds):
            moved = _moved(small, motions, size_of(greys[0]))
            steps = map(_step, moved, combinations_of_others(moved, TARGET_RIDGE))
            motions = motions @ [at_size(s, size_of(small[0]), size_of(greys[0])) for s in steps]
            motions = motions @ np.linalg.inv(np.median(motions, axis=0))  # hold the middle fast
    return motions


def _fits(greys: list[Array], motions: Floats) -> Floats:
    """Return each photo's correlation with its combination of the others, once all are moved."""
    moved = _moved([small_grey(grey, COMPARED_SIDE) for grey in greys], motions, size_of(greys[0]))
    return np.array(list(map(_correlation, moved, combinations_of_others(moved, RIDGE))))


def _moved(small: list[Array], motions: Floats, size: tuple[int, int]) -> Floats:
    """Warp the small photos to the common position. The motions refer to pictures of `size`."""
    pairs = zip(small, motions, strict=True)
    return np.stack(
        [View(motion, size, size).warp_to_scene(each, size_of(each)) for each, motion in pairs]
    )


def small_grey(photo: Array, side: int) -> Array:
    """Return a small grey copy with a mean brightness of 1."""
    small = resized(photo.astype(np.float32), size_within(size_of(photo), side))
    grey = np.maximum(small if small.ndim == 2 else small.mean(axis=2), 0)
    return grey / (grey.mean() or 1)


def combinations_of_others(photos: Array, ridge: float) -> Floats:
    """Return, for each photo, a combination of the others that has its light.

    The combination is found by leave-one-out ridge regression.
    """
    lights = np.stack([small_grey(photo, LIGHT_SIDE).ravel() for photo in photos]).astype(float)
    gram = lights @ lights.T / lights.shape[1]
    inverse = np.linalg.inv(gram + ridge * np.eye(len(gram)))
    mixing = np.eye(len(gram)) - inverse / np.diag(inverse)[:, None]
    return np.maximum(np.tensordot(mixing.astype(np.float32), photos, 1), 0)


def local_contrasts(photo: Array, target: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the local contrast of each picture, and its weights.

    The weights leave out shadows and the picture's edge.
    """
    contrasts, weights = [], np.zeros_like(photo)
    margin = max(1, max(photo.shape) // 20)
    weights[margin:-margin, margin:-margin] = 1
    for each in (photo, target):
        light = cv2.GaussianBlur(each, (0, 0), SHADING_PIXELS)
        contrasts.append((cv2.GaussianBlur(each, (3, 3), 0) - light) / (light + SHADOW_SHARE))
        weights *= np.square(light / (light + SHADOW_SHARE))
    return contrasts[0], contrasts[1], weights


def _correlation(photo: Array, target: Floats) -> float:
    return weighted_correlation(*local_contrasts(photo, target))


def weighted_correlation(one: Floats, other: Floats, weights: Floats) -> float:
    energy = np.vdot(weights * one, one) * np.vdot(weights * other, other)
    return float(np.vdot(weights * one, other) / (np.sqrt(energy) + 1e-20))


def _step(photo: Array, target: Floats) -> Floats:
    """Return the similarity that takes the photo nearer to the target."""
    moving, fixed, weights = local_contrasts(photo, target)
    centre = (np.array(size_of(photo)) - 1) / 2
    y, x = np.ix_(*(np.arange(length, dtype=np.float32) for length in photo.shape))
    x, y = x - float(centre[0]), y - float(centre[1])
    both, error = (moving + fixed) / 2, (fixed - moving).ravel()
    across, down = cv2.Sobel(both, -1, 1, 0, scale=1 / 8), cv2.Sobel(both, -1, 0, 1, scale=1 / 8)
    slopes = np.stack([across, down, across * x + down * y, down * x - across * y]).reshape(4, -1)
    weighted = slopes * (weights.ravel() / (1 + np.square(error / OUTLIER_CONTRAST)))
    normal = weighted @ slopes.T + 1e-6 * np.eye(4)
    right, lower, grow, turn = np.linalg.solve(normal, weighted @ error)
    about_centre = np.array([[1 + grow, -turn, right], [turn, 1 + grow, lower], [0, 0, 1]])
    return shifting(*centre) @ about_centre @ shifting(*-centre)


def in_common_position(photo: Array, view: View) -> Array:
    """Warp a photo to the common position, in its own type."""
    return _resampled(photo, view.warp_to_scene) if view.moved else photo


def in_own_position(picture: Array, view: View) -> Array:
    """Warp a picture from the common position back to the photo's."""
    return _resampled(picture, view.warp_to_frame) if view.moved else picture


def _resampled(picture: Array, carry: Callable[[Array, None, int], Array]) -> Array:
    values = picture if picture.dtype == np.float64 else picture.astype(np.float32)
    return cast(
        carry(values, None, cv2.INTER_CUBIC).clip(values.min(), values.max()), picture.dtype
    )
