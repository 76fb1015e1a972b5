"""Continue the known values of a picture smoothly over the rest."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask


def interpolated(values: Array, known: Mask) -> Floats:
    """Return float32 values that equal the given ones where the (H, W) `known` is True or 1.

    This is push-pull interpolation (Gortler et al., "The lumigraph"): each gap takes its values
    from the finest level of a pyramid that has any. Values that are not known have no influence.
    """
    weights = known.astype(np.float32)[..., None]
    weighted = np.where(weights > 0, np.atleast_3d(values), 0).astype(np.float32, copy=False)
    weighted *= weights
    return _pulled(weighted, weights).reshape(values.shape)


def _pulled(weighted: Floats, weights: Floats) -> Floats:
    """Fill one level of the pyramid from the coarser ones."""
    height, width = weights.shape[:2]
    if height * width == 1:
        return weighted / max(float(weights.max()), 1e-20)
    coarse, support = (np.atleast_3d(cv2.pyrDown(each)) for each in (weighted, weights))
    gain = np.minimum(4, 1 / np.maximum(support, 1e-20))  # a quarter known is enough
    below = _pulled(coarse * gain, support * gain)
    filled = np.atleast_3d(cv2.pyrUp(below, dstsize=(width, height)))
    filled *= 1 - weights
    filled += weighted
    return filled
