"""Find where each frame looks, and how it is lit.

The packages are listed in the order of their use.

shots/          Photos or video, and where the cuts are.
registration/   Whether the camera moves, and each frame's pose.
photometry/     Evening out exposure and vignetting.
mosaic/         The canvas on which the frames are laid.
geometry/       Homographies, lenses and views, for all of those.
"""
