"""Lay a registered clip on one canvas, so that a pixel shows the same place in every frame.

canvas.py       `choose_canvas`: the reference view, or a panorama.
projecting.py   `project` warps the thumbnails, and measures `coverage` and `sharpness`.
layout.py       `warp_in_place` gives the `Mosaic`. It warps each full frame when that is first read
                (`warping`), onto a `backdrop` that stands in where the frame does not reach.
camera.py       The view of any frame of the input, on that canvas.
"""

from .camera import Camera
from .canvas import choose_canvas
from .layout import Mosaic, warp_in_place
from .projecting import project
