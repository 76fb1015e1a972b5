"""Measure how each frame is lit, and even that out.

Before a moving camera's frames are laid on the canvas, for every method:

    exposure.py      `equalise_in_place` gives them one exposure and white balance. Start here.
    vignetting.py    It takes the lens's dark corners out of a panorama.
    response.py      How values follow a change of exposure, up to white.

Within the `local` method, for any camera:

    states.py        Which state of the lamps or the sun the picture is to show.
    tone_curves.py   A curve for each channel of each photo.

Both measure a frame's gain by `gain.py`.
"""

from .exposure import Exposures, equalise_in_place
