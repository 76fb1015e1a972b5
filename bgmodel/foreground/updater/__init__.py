"""Keep a background model up to date from the past alone.

updater.py          Blends each frame into the scene's picture, but for what has changed.
absorption.py       When something that differs becomes part of the scene.
sample_buffer.py    Recent frames, from which the subspace and the statistics are learnt anew.
"""

from .updater import Updater
