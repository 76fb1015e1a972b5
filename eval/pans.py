"""A window that moves over a fixed clip, as if a camera panned, rolled by 2° and zoomed by 10%."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.geometry import shifting
from bgmodel.camera.geometry.homographies import lattice, project
from bgmodel.core.arrays import Array, Size
from bgmodel.core.frames import size_of

FOCAL = 1.2  # window widths: a turning camera sees 45°
READOUT = 0.7  # of the time between two frames, that a rolling shutter takes from top to bottom


@dataclass(frozen=True)
class Film:
    """What the window saw, and for each frame the map from its pixels to the clip's."""

    frames: list[Array]
    lookups: list[Array]


# The window's size and its lookup, given the clip's size and a row of a course.
Window = Callable[[Array, Array], tuple[Size, Array]]


def gliding(count: int, random: np.random.Generator) -> Array:
    """Three to eight times across. Each row is the pan, tilt, zoom and roll, from −1 to 1."""
    speeds = np.array([random.uniform(3, 8) * np.pi, *random.uniform(6, 16, 3)])
    return np.sin(speeds * np.linspace(0, 1, count)[:, None] + random.uniform(0, 2 * np.pi, 4))


def stopping(count: int, random: np.random.Generator) -> Array:
    """Across and back, with three to five stops on the way and turns of up to six frames."""
    across = np.linspace(-1, 1, random.integers(3, 6))
    stops = np.column_stack([across, random.uniform(-1, 1, (len(across), 3))])
    stops = np.concatenate([stops, stops[-2::-1]])
    turn = min(random.integers(1, 7), count // len(stops) // 2 + 1)
    arrivals = np.linspace(0, count, len(stops), endpoint=False, dtype=int)[1:]
    times = np.column_stack([arrivals - turn, arrivals]).ravel()
    ends = stops.repeat(2, axis=0)[1:-1]
    return np.column_stack([np.interp(np.arange(count), times, each) for each in ends.T])


def sliding(whole: Array, row: Array) -> tuple[Size, Array]:
    """Half as wide as the clip."""
    width, height = (whole * (0.5, 0.7)).astype(int).tolist()
    centre = whole * (0.5 + (0.22, 0.08) * row[:2])
    return (width, height), shifting(*centre) @ _lens((width, height), row)


def turning(whole: Array, row: Array) -> tuple[Size, Array]:
    """About the camera's centre, by 45°. It is smaller, since it sees more at the ends."""
    width, height = (whole * (0.4, 0.6)).astype(int).tolist()
    focal = np.diag([FOCAL * width, FOCAL * width, 1])
    pan, tilt = np.arctan(whole * (0.2, 0.08) * row[:2] / focal[0, 0])
    turn = focal @ cv2.Rodrigues(np.array([-tilt, pan, 0]))[0] @ np.linalg.inv(focal)
    return (width, height), shifting(*whole / 2) @ turn @ _lens((width, height), row)


def _lens(size: Size, row: Array) -> Array:
    """From the window's pixels to offsets from its centre, without zoom and roll."""
    view = cv2.getRotationMatrix2D((0, 0), 2 * row[3], 1.05 + 0.05 * row[2])
    view[:, 2] = np.array(size) / 2
    return np.linalg.inv(np.vstack([view, (0, 0, 1)]))


def filmed(frames: list[Array], course: Array, window: Window, *, rolling: bool = False) -> Film:
    whole, film = np.array(size_of(frames[0])), Film([], [])
    for frame, row, pace in zip(frames, course, np.gradient(course, axis=0), strict=True):
        size, lookup = window(whole, row)
        if rolling:
            top, bottom = (window(whole, row + side * READOUT / 2 * pace)[1] for side in (-1, 1))
            points = lattice(size)
            late = points[:, 1:] / size[1]
            seen = (1 - late) * project(top, points) + late * project(bottom, points)
            lookup = cv2.findHomography(points, seen)[0]
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        film.frames.append(
            cv2.warpPerspective(frame, lookup, size, None, flags, cv2.BORDER_REFLECT)
        )
        film.lookups.append(lookup)
    return film
