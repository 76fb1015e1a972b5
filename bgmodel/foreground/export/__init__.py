"""Write a run of `subtract` to its files, all in one pass.

outputs.py      What is asked for, and where it goes.
entries.py      What each frame adds to that. They are made on all cores.
run.py          Writes the entries in order.
tables.py       The rows of objects and events.
rendering.py    The picture that `--show` asks for; `matting` and `erasing` make two of them.
pictures.py     Those as PNG files, a video or a stack.
"""

from .outputs import Outputs
from .run import Export
