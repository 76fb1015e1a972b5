"""Fitting a turning camera's frames again, once their focal length is known.

Tracking takes a turn for a shift where the corners are too few to tell them apart. The error is
small between two frames, but it has the same sign all along a pan, and so bends the panorama.
"""

from collections.abc import Iterator
from dataclasses import replace
from graphlib import TopologicalSorter

from .calibration import lens_curvature
from .geometry import between, is_identity
from .keyframes import MOST_KEYS, Atlas, Key, Place
from .registration import refitted
from .turns import MOST_CURVATURE, zoom_of


def refit(atlas: Atlas, places: dict[int, Place]) -> None:
    """Correct the key frames and the places from their corners, without tracking them again."""
    if len(atlas.keys) >= MOST_KEYS:  # some may have given way, and the chain is broken
        return
    steps = list(_steps(atlas.keys))
    zooms = {atlas.origin.key.sketch: 1.0}
    for key, step in steps:
        zooms[key.sketch] = zooms[step.key.sketch] * zoom_of(step.motion, key.sketch.size)
    if not (curvature := lens_curvature((p.fit for p in places.values() if p.fit), zooms)):
        return
    for sketch, zoom in zooms.items():
        sketch.curvature = min(curvature / zoom**2, MOST_CURVATURE)
    for key, step in steps:
        key.pose = _refitted(step).pose
    places.update({number: _refitted(place) for number, place in places.items()})


def _steps(keys: list[Key]) -> Iterator[tuple[Key, Place]]:
    """Each key frame with its place by its parent, which comes before it."""
    parents = {key: [key.parent] for key in keys if key.parent}
    for key in TopologicalSorter(parents).static_order():
        if key.parent:
            yield key, Place(key.parent, between(key.parent.pose, key.pose), key.fit)


def _refitted(place: Place) -> Place:
    if place.fit is None or is_identity(place.motion):
        return place
    fit = refitted(place.fit)
    return replace(place, motion=fit.motion, fit=fit)
