"""Locate a frame among keyframes.

`search` tries each way of finding a `pose`, from the cheapest. `keyframe_map` adds keyframes as a
camera goes on, with a `prediction` of its motion. `static_points` and `clearing` keep passers-by
out of them.
"""
