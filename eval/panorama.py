"""Panoramas of a window that pans, rolls and zooms over a fixed clip, against its background.

Solidly wrong is over 25 levels in a whole 3×3 square, as a share of what the window saw. It is
given for all of that, and without the places that the window never saw empty. Misplaced is
how far the frames' corners lie from where they belong, at the 85th percentile. A path whose
panorama is refused has no figures, and counts as a miss with a warning.
"""

import argparse
import warnings
from pathlib import Path

import cv2
import numpy as np
from common import WRONG, print_table, solidly
from pans import Film, filmed, gliding, sliding, stopping, turning

import bgmodel
from bgmodel.background.pipeline import run
from bgmodel.background.result import Background
from bgmodel.camera.geometry.homographies import corners, distances, project, warp
from bgmodel.core.arrays import Array, to_8bit, to_grey
from bgmodel.core.frames import size_of
from bgmodel.core.settings import Model, Reading, Span
from bgmodel.io.sampling import FrameStore, read_clip
from bgmodel.io.sources import open_source

FRAMES = 200
SIGHTS = 2  # frames that must show a pixel's background for it to count as seen empty
TARGET = 0.01  # solidly wrong


def sample(path: Path) -> list[Array]:
    with FrameStore() as store:
        clip = read_clip(open_source(path), Reading(max_frames=FRAMES), store)
        return [to_8bit(clip.frame(n).picture()).copy() for n in range(len(clip))]


def panorama(film: Film) -> tuple[Background, Array, float]:
    """The result, the map from its pixels to the clip's that fits most frames, and their misfit."""
    source, reading = open_source(film.frames), Reading(panorama=True)
    outline, pairs = corners(size_of(film.frames[0])), []
    with run(source, reading) as scene_by:
        scene = scene_by(Model.of({}))
    assert scene.mosaic.camera
    for frame, lookup in zip(source.frames(Span()), film.lookups, strict=True):
        if view := scene.mosaic.camera.locate(frame):
            pairs.append([project(m, outline) for m in (np.linalg.inv(view.matrix), lookup)])
    found, true = np.concatenate(pairs, axis=1)
    lookup, _ = cv2.findHomography(found, true, cv2.LMEDS)
    misplaced = float(np.percentile(distances(project(lookup, found), true), 85))
    return scene.background, lookup, misplaced


def seen_empty(film: Film, frames: list[Array], truth: Array) -> Array:
    """In the clip's pixels."""
    inside, sights = np.ones(film.frames[0].shape[:2], np.uint8), np.zeros(truth.shape[:2])
    for frame, lookup in zip(frames, film.lookups, strict=True):
        in_view = cv2.warpPerspective(inside, lookup, size_of(truth))
        sights += in_view * (np.abs(to_grey(frame) - to_grey(truth)) <= WRONG)
    return (sights >= SIGHTS).view(np.uint8)


def score(frames: list[Array], truth: Array, film: Film) -> tuple[float, float, float, bool]:
    """Solidly wrong in all and where seen empty, misplaced, and whether it warns of a place."""
    try:
        result, lookup, misplaced = panorama(film)
    except bgmodel.SettingError:
        return np.nan, np.nan, np.nan, True
    assert result.coverage is not None
    size = size_of(result.image)
    error = np.abs(to_grey(result.image) - to_grey(warp(truth, lookup, size, cv2.INTER_CUBIC)))
    wrong = ((error > WRONG) & result.coverage).view(np.uint8)
    avoidable = wrong & warp(seen_empty(film, frames, truth), lookup, size, cv2.INTER_NEAREST)
    whole, part = (solidly(each).sum() / result.coverage.sum() for each in (wrong, avoidable))
    return whole, part, misplaced, bool(result.doubts) or result.filled is not None


def row(path: Path, arguments: argparse.Namespace) -> list[object]:
    frames = sample(path)
    truth = bgmodel.estimate(frames, align=False).image
    steer = stopping if arguments.stops else gliding
    window = turning if arguments.turns else sliding
    seeds = range(arguments.seed, arguments.seed + arguments.paths)
    courses = (steer(len(frames), np.random.default_rng(seed)) for seed in seeds)
    films = (filmed(frames, course, window, rolling=arguments.rolling) for course in courses)
    whole, part, misplaced, warned = np.transpose([score(frames, truth, film) for film in films])
    missed = (whole > TARGET) | np.isnan(whole)
    return [
        path.parent.name if path.stem in ("input", "video") else path.stem,
        *(f"{np.nanmean(each):.2%}, {np.nanmax(each):.2%}" for each in (part, whole)),
        f"{missed.sum()}, {np.sum(missed & (warned == 0))}",
        f"{np.nanmedian(misplaced):.1f}, {np.nanmax(misplaced):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+", help="videos or folders of a fixed camera")
    parser.add_argument("--paths", type=int, default=8, help="random paths of the window")
    parser.add_argument("--seed", type=int, default=1501, help="of the first path")
    parser.add_argument("--stops", action="store_true", help="rest in a few positions")
    parser.add_argument("--turns", action="store_true", help="turn instead of sliding")
    parser.add_argument("--rolling", action="store_true", help="film with a rolling shutter")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    header = [
        "Clip",
        "Where seen empty: mean, worst",
        "Everywhere",
        "Paths over 1%, and unwarned",
        "Pixels misplaced: median, worst",
    ]
    print_table(header, (row(path, arguments) for path in arguments.clips))


if __name__ == "__main__":
    main()
