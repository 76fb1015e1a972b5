"""Decide whether the camera moves, and find where each frame looks.

    decision.py     `register` decides whether the camera moves. Start here.
    precheck.py     Looks at a few frames first, which settles most fixed cameras.
    trajectory.py   Otherwise every frame is tracked, and then all poses are adjusted together.
    voting.py       Tests whether the tracked motion is the camera's, or that of objects.
    misfits.py      Warns about frames that were left out.
    travel.py       Recognises a camera that leaves its place.
    locator.py      Afterwards: the pose of any frame of the input, such as one that was not kept.
    stream.py       The same for a live stream, from past frames alone.

They are built on these, of which each uses only the ones before it:

    pairs/          The motion between two frames. `motion_models.py` has the models to choose from.
    keyframes/      A map of keyframes, and the one search by which a frame is located in it.
    adjustment/     Lens distortion and bundle adjustment.
"""

from .decision import register
from .locator import Locator
from .result import Registration
from .stream import Tracker
