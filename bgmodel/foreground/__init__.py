"""Foreground masks, and the objects in them.

`subtraction` chooses the way. `offline` has `study` learn the scene, and `judge` apply it to each
frame. `online` keeps a scene up to date with `live`, for windows, live runs and `Subtractor`.
Both ways go through `comparison` and `detector`, and `export` writes the results.
"""
