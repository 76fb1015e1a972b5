"""Measure the motion between two frames.

`matching` finds the corners of one `working_image` in another, and `motion_models` fits the
simplest motion to the inliers. `landmarks` and `shake` are shortcuts for a camera that has hardly
moved.
"""
