"""Tell which pixels of each frame show an object, with a small network that sees the clip's motion.

ghosts.py       The entry point: what in an estimated picture is not the scene.
choosing.py     The frames that are worth a closer look.
comparison.py   Scores the picture by those frames, and finds where they are clear.
flutter.py      Keeps what trembles too fast to be an object.
hiding.py       Keeps what is still whenever nothing larger hides it.
lighting.py     Keeps what only changes its light.
classifier.py   Reads frames, and runs the `network` on their `features`.
"""

from .classifier import OcclusionClassifier
from .comparison import OUTLINE_SCORE, GhostEvidence
from .ghosts import Ghosts, find_ghosts, look_closely, look_quickly
