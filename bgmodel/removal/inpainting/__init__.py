"""Invent what no frame shows, from shifted copies of the picture itself.

The method follows He and Sun, "Statistics of patch offsets for image completion". `offsets` finds
a few dozen shifts at which the picture repeats, `labelling` chooses one for each part of a hole,
and `poisson` blends the pieces. `method` lists these steps.
"""

from .method import inpaint
