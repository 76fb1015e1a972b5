"""Turn a frame beside its background into a mask. A segmenter keeps nothing from frame to frame.

learned.py      The default. It runs `network.py` on the inputs that `features.py` makes.
threshold.py    One fixed difference, if the user gives one.
"""

from .learned import LearnedSegmenter, calm_levels
from .segmentation import Polarity, Segmentation, Segmenter
from .threshold import ThresholdSegmenter
