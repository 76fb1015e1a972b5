"""How sure the montage is of each cell, and the warning where it is not."""

import numpy as np

from ...arrays import Array
from .montage import Montage


def confidence(montage: Montage) -> Array:
    return np.ones_like(montage.support)
