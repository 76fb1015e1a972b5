"""Which pixels of each frame show an object, as a small network tells from the clip's motion.

ghosts.py       The entry point: what in an estimated picture is not the scene.
choosing.py     The frames that are worth a closer look.
flutter.py      Keeps what trembles too fast to be an object.
judging.py      Reads frames, and runs the `network` on their `features`.
"""

from .ghosts import OUTLINE_SCORE, Ghosts, find_ghosts
