"""Panoramas of a window that pans, rolls and zooms over a fixed clip, against its background.

Solidly wrong is over 25 levels in a whole 3×3 square, as a share of what the window saw. It is
given for all of that, and without the places that the window never saw empty.
"""

import argparse
import warnings
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from common import print_table

import bgmodel
from bgmodel.arrays import Array, to_8bit, to_grey
from bgmodel.background import Background, open_scene
from bgmodel.camera.geometry import corners, project, size_of, warp
from bgmodel.monitor import Monitor
from bgmodel.settings import Model, Reading, Span
from bgmodel.sources import open_source

FRAMES = 200
WINDOW = (0.5, 0.7)  # of the clip's width and height
WRONG = 25  # levels
SIGHTS = 2  # frames that must show a pixel's background for it to count as seen empty
TARGET = 0.01  # solidly wrong


@dataclass(frozen=True)
class Film:
    """What the window saw, and for each frame the map from its pixels to the clip's."""

    frames: list[Array]
    lookups: list[Array]


def sample(path: Path) -> list[Array]:
    reading = Reading(max_frames=FRAMES, align=False)
    with open_scene(open_source(path, None), reading, Monitor()) as scene:
        return [to_8bit(scene.clip.frame(n).picture()).copy() for n in range(len(scene.clip))]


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


def filmed(frames: list[Array], course: Array) -> Film:
    """With 2° of roll and 10% of zoom."""
    whole = np.array(size_of(frames[0]))
    size, film = (whole * WINDOW).astype(int), Film([], [])
    for frame, (across, down, zoom, roll) in zip(frames, course, strict=True):
        centre = whole * (0.5 + 0.22 * across, 0.5 + 0.08 * down)
        view = cv2.getRotationMatrix2D(tuple(centre), 2 * roll, 1.05 + 0.05 * zoom)
        view[:, 2] += size / 2 - centre
        film.frames.append(
            cv2.warpAffine(frame, view, size, None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        )
        film.lookups.append(np.linalg.inv(np.vstack([view, (0, 0, 1)])))
    return film


def panorama(film: Film) -> tuple[Background, Array]:
    """The result, and the one map from its pixels to the clip's that fits most frames."""
    source, reading = open_source(film.frames), Reading(panorama=True)
    outline, pairs = corners(size_of(film.frames[0])), []
    with open_scene(source, reading, Monitor()) as scene:
        assert scene.camera
        for frame, lookup in zip(source.frames(Span(), Monitor()), film.lookups, strict=True):
            if view := scene.camera.locate(frame):
                pairs.append([project(m, outline) for m in (np.linalg.inv(view.matrix), lookup)])
        lookup, _ = cv2.findHomography(*np.concatenate(pairs, axis=1), cv2.LMEDS)
        return scene.background(Model.of({}, None)), lookup


def seen_empty(film: Film, frames: list[Array], truth: Array) -> Array:
    """In the clip's pixels."""
    inside, sights = np.ones(film.frames[0].shape[:2], np.uint8), np.zeros(truth.shape[:2])
    for frame, lookup in zip(frames, film.lookups, strict=True):
        in_view = cv2.warpPerspective(inside, lookup, size_of(truth))
        sights += in_view * (np.abs(to_grey(frame) - to_grey(truth)) <= WRONG)
    return (sights >= SIGHTS).view(np.uint8)


def score(frames: list[Array], truth: Array, course: Array) -> tuple[float, float, bool]:
    """Solidly wrong in all and where the place was seen empty, and whether a ghost is announced."""
    film = filmed(frames, course)
    result, lookup = panorama(film)
    assert result.coverage is not None
    size = size_of(result.image)
    error = np.abs(to_grey(result.image) - to_grey(warp(truth, lookup, size, cv2.INTER_CUBIC)))
    wrong = ((error > WRONG) & result.coverage).view(np.uint8)
    avoidable = wrong & warp(seen_empty(film, frames, truth), lookup, size, cv2.INTER_NEAREST)
    whole, part = (
        cv2.erode(each, None).sum() / result.coverage.sum() for each in (wrong, avoidable)
    )
    return whole, part, any("ghost" in warning for warning in result.warnings)


def row(path: Path, seeds: range, stops: bool) -> list[object]:
    frames = sample(path)
    truth = bgmodel.estimate(frames, align=False).image
    steer = stopping if stops else gliding
    courses = (steer(len(frames), np.random.default_rng(seed)) for seed in seeds)
    whole, part, warned = np.transpose([score(frames, truth, course) for course in courses])
    name = path.parent.name if path.stem in ("input", "video") else path.stem
    figures = (f"{each.mean():.2%}, {each.max():.2%}" for each in (part, whole))
    missed = whole > TARGET
    return [name, *figures, f"{missed.sum()}, {np.sum(missed & (warned == 0))}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+", help="videos or folders of a fixed camera")
    parser.add_argument("--paths", type=int, default=8, help="random paths of the window")
    parser.add_argument("--seed", type=int, default=1501, help="of the first path")
    parser.add_argument("--stops", action="store_true", help="rest in a few positions")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.paths)
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    header = ["Clip", "Where seen empty: mean, worst", "Everywhere", "Paths over 1%, and unwarned"]
    print_table(header, (row(path, seeds, arguments.stops) for path in arguments.clips))


if __name__ == "__main__":
    main()
