"""Panoramas of a window that pans, rolls and zooms over a fixed clip, against its background.

Solidly wrong is over 25 levels in a whole 3×3 square, as a share of what the window saw.
"""

import argparse
import warnings
from pathlib import Path

import cv2
import numpy as np
from common import print_table

import bgmodel
from bgmodel.arrays import Array, to_8bit, to_grey
from bgmodel.background import open_scene
from bgmodel.monitor import Monitor
from bgmodel.settings import Reading
from bgmodel.sources import open_source

FRAMES = 200
WINDOW = (0.5, 0.7)  # of the clip's width and height
WRONG = 25  # levels


def sample(path: Path) -> list[Array]:
    reading = Reading(max_frames=FRAMES, align=False)
    with open_scene(open_source(path, None), reading, Monitor()) as scene:
        return [to_8bit(scene.clip.frame(n).picture()).copy() for n in range(len(scene.clip))]


def window(picture: Array, time: float) -> Array:
    """Five times across, with 2° of roll and 10% of zoom."""
    whole = np.array(picture.shape[1::-1])
    size = (whole * WINDOW).astype(int)
    centre = whole * (0.5 + np.array([0.22 * np.sin(5 * np.pi * time), 0.08 * np.sin(9 * time)]))
    zoom = 1.05 + 0.05 * np.sin(11 * time)
    view = cv2.getRotationMatrix2D(tuple(centre), 2 * np.sin(14 * time), zoom)
    view[:, 2] += size / 2 - centre
    return cv2.warpAffine(picture, view, size, None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)


def laid_on(panorama: Array, truth: Array) -> Array:
    sift = cv2.SIFT.create(contrastThreshold=0.01)
    (points, first), (others, second) = (sift.detectAndCompute(p, None) for p in (truth, panorama))
    pairs = cv2.BFMatcher(crossCheck=True).match(first, second)
    before = np.array([points[pair.queryIdx].pt for pair in pairs])
    after = np.array([others[pair.trainIdx].pt for pair in pairs])
    motion, _ = cv2.findHomography(before, after, cv2.USAC_MAGSAC, 2)
    size = panorama.shape[1::-1]
    return cv2.warpPerspective(truth, motion, size, None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)


def row(path: Path) -> list[object]:
    frames = sample(path)
    truth = bgmodel.estimate(frames, align=False).image
    result = bgmodel.estimate(map(window, frames, np.linspace(0, 1, len(frames))), panorama=True)
    assert result.coverage is not None
    error = np.abs(to_grey(result.image) - to_grey(laid_on(result.image, truth)))
    solid = cv2.erode(((error > WRONG) & result.coverage).view(np.uint8), np.ones((3, 3), np.uint8))
    name = path.parent.name if path.stem in ("input", "video") else path.stem
    return [name, error[result.coverage].mean(), f"{solid.sum() / result.coverage.sum():.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+", help="videos or folders of a fixed camera")
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    header = ["Clip", "Mean error in levels", "Solidly wrong"]
    print_table(header, map(row, parser.parse_args().clips), decimals=1)


if __name__ == "__main__":
    main()
