"""Run the trained network with OpenCV. `training/` in the repository makes its two files."""

import threading
from importlib.resources import files

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats

WEIGHTS, TRAINED_ON = (files(__package__) / name for name in ("weights.onnx", "trained_on.txt"))
STRIDE = 16  # Both sides of the network's input must be a multiple of this many pixels.

_SCALED = np.arange(256, dtype=np.float32) / 64 - 2
_loaded = threading.local()  # A network holds its buffers, so each thread needs its own.


def predict(features: Array) -> Floats:
    """Return each pixel's logit of showing an object, (H, W), from (FEATURES, H, W) uint8."""
    if not hasattr(_loaded, "network"):
        _loaded.network = cv2.dnn.readNetFromONNX(np.frombuffer(WEIGHTS.read_bytes(), np.uint8))
    scaled = cv2.LUT(features.reshape(len(features), -1), _SCALED)
    _loaded.network.setInput(scaled.reshape(1, *features.shape))
    return _loaded.network.forward()[0, 0]
