"""Fit the lens and the poses to many frames at once, after they have been tracked.

`lens` measures the radial distortion, by `pooling` pairs of frames. `pose_graph` links the frames
by their corners, `bundle` states the objective over those links, and `schur` solves its normal
equations.
"""
