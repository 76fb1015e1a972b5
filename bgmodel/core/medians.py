"""Compute medians and a robust mean along the first axis of an array."""

from collections.abc import Sequence

import cv2
import numpy as np

from .arrays import Array, Floats, Integers, cast

NOISE_SAMPLE_VALUES = 4000  # values from which the noise is measured


def median(values: Array) -> Array:
    """Return the ordinary median of (N, m) values, in floating point."""
    count = len(values)
    if values.dtype == np.uint8:
        lower = _select(values, None, np.array((count + 1) // 2))
        upper = lower if count % 2 else _select(values, None, np.array(count // 2 + 1))
        return (lower.astype(np.float32) + upper) / 2
    return row_medians(values.T.astype(np.result_type(values, np.float32), order="C"))


def median_value(values: Array) -> float:
    """Return the median of all values. NumPy's own imports `numpy.ma`, which is slow to load."""
    return float(row_medians(values.reshape(1, -1).astype(float))[0])


def upper_median(values: Array) -> float:
    """Return the middle value of a vector, or the upper of the two, or 0 if it is empty."""
    half = len(values) // 2
    return float(np.partition(values, half)[half]) if len(values) else 0


def median_picture(pictures: Sequence[Array]) -> Array:
    """Return the median of a few pictures.

    For so few, a bubble sort is many times as fast as NumPy's.
    """
    rest = [np.ascontiguousarray(picture).reshape(len(picture), -1) for picture in pictures]
    for _ in range(len(pictures) // 2 + 1):
        largest, smaller = rest[0], []
        for picture in rest[1:]:
            smaller.append(cv2.min(largest, picture))
            largest = cv2.max(largest, picture)
        rest = smaller
    return largest.reshape(pictures[0].shape)


def masked_median(levels: Sequence[Array], usable: Sequence[Array]) -> Floats:
    """Return the median of (H, W, C) pictures, each counting where its (H, W) mask is True.

    The result is very large where no picture counts.
    """
    masks = np.stack(usable)[..., None]
    ordered, count = np.sort(np.where(masks, levels, np.float32(1e6)), axis=0), masks.sum(axis=0)
    lower, upper = (np.take_along_axis(ordered, n[None] // 2, 0)[0] for n in (count - 1, count))
    return (lower + upper) / 2


def row_medians(rows: Floats) -> Floats:
    """Return each row's median. Sorts in place, which with SIMD is faster than `np.median`."""
    rows.sort(axis=1)
    count = rows.shape[1]
    return rows[:, (count - 1) // 2] / 2 + rows[:, count // 2] / 2


def weighted_median(values: Array, weights: Array) -> Array:
    """Return the least value with half of the weight at or below it.

    Weights are uint8, and broadcast.
    """
    half = (sum_of_bytes(weights) + 1) // 2
    if values.dtype.kind == "u":
        return _select(values, weights, half)
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(np.broadcast_to(weights, values.shape), order, axis=0)
    position = (ordered.cumsum(axis=0, dtype=np.uint32) < half).sum(axis=0, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, position, 0), 0)[0]


def huber_mean(values: Array, weights: Array, widest: float) -> Array:
    """Return huber's estimate of location for (N, m) values, in their own type. Weights are uint8.

    Values near the median are averaged, and those beyond the knee pull no harder than at it. So
    outliers count as in a median, while noise averages out nearly as in a mean. The knee is the
    median absolute deviation, up to `widest`. This is one Newton step from the median.
    """
    centre = weighted_median(values, weights).astype(np.float64)
    some = np.s_[:, :: max(1, values.size // NOISE_SAMPLE_VALUES)]
    deviations = np.abs(values[some] - centre[some[1]]).reshape(-1, 1)
    scale = weighted_median(cast(deviations, values.dtype), weights[some].reshape(-1, 1))
    knee = min(float(scale[0]), widest)
    low, high = (cast(centre + offset, values.dtype) for offset in (-knee, knee))
    clipped = np.minimum(np.maximum(values, low), high)
    product, summed = (np.uint16, cv2.CV_32F) if values.dtype == np.uint8 else (float, cv2.CV_64F)
    products = np.multiply(clipped, weights, dtype=product)
    pull = cv2.reduce(products, 0, cv2.REDUCE_SUM, dtype=summed)[0] - centre * sum_of_bytes(weights)
    within = sum_of_bytes(weights * (clipped == values).view(np.uint8))
    return cast(centre + np.clip(pull / np.maximum(within, 1), -knee, knee), values.dtype)


def _select(values: Array, weights: Array | None, mass: Integers) -> Array:
    """Return the largest integer with less than `mass` below it, built bit by bit from the top."""
    mass = mass.astype(np.int32)
    found = np.zeros(values.shape[1:], values.dtype)
    below = np.empty(values.shape, np.uint8)
    for bit in reversed(range(int(values.max()).bit_length())):
        step = values.dtype.type(1 << bit)
        np.less(values, found | step, out=below.view(bool))
        if weights is not None:
            below *= weights
        found |= (sum_of_bytes(below) < mass) * step
    return found


def sum_of_bytes(weights: Array) -> Integers:
    """Return the int32 sum of uint8 down the first axis.

    OpenCV takes it twice as fast as NumPy does.
    """
    sums = cv2.reduce(weights.reshape(len(weights), -1), 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)
    return sums.reshape(weights.shape[1:])


def as_bytes(weights: Array) -> Array:
    """Scale weights to uint8 for `weighted_median`.

    The largest along the first axis becomes 255.
    """
    return (weights / weights.max(axis=0) * 255 + 0.5).astype(np.uint8)


def weighted_median_of_rows(values: Array, weights: Floats) -> Floats:
    """Return the weighted median along the last axis, by sorting.

    It suits few values of any type.
    """
    order = np.argsort(values, axis=-1)
    mass = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
    position = (mass < mass[..., -1:] / 2).sum(axis=-1, keepdims=True)
    chosen = np.take_along_axis(order, position, -1)
    return np.take_along_axis(values, chosen, -1)[..., 0]
