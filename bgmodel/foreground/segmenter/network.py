"""Run the trained network with OpenCV. `training/` in the repository makes its two files."""

import threading
from importlib.resources import files

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats

WEIGHTS, TRAINED_ON = (files(__package__) / name for name in ("weights.onnx", "trained_on.txt"))
INPUTS = ("cells", "blocks")
STRIDE = 16  # cells, of which both sides of its input must be a multiple

# A pixel's logit of being an object is OFFSET + SLOPE × its own feature, with both enlarged from
# the cells. CHANGED is a cell's logit of holding an object, its shadow, or a ghost.
OFFSET, SLOPE, CHANGED = range(3)
OUTPUTS = 3

_loaded = threading.local()  # a network holds its buffers, so each thread needs its own


def predict(cells: Array, blocks: Array) -> Floats:
    """Return (OUTPUTS, rows, columns) float32, from the features of cells and of their blocks."""
    if not hasattr(_loaded, "network"):
        _loaded.network = cv2.dnn.readNetFromONNX(np.frombuffer(WEIGHTS.read_bytes(), np.uint8))
    for name, features in zip(INPUTS, (cells, blocks), strict=True):
        _loaded.network.setInput(features[None], name)
    return _loaded.network.forward()[0]
