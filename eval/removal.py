"""Measure the fill beside `cv2.inpaint`: python eval/removal.py FOOTAGE...

Each clip must give a clean background. A block hides a part of that, and is removed. A blur is
nearly right on average and looks wrong, so a fill needs the truth's amount of detail too.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from common import print_table

import bgmodel
from bgmodel.core.arrays import Array, to_8bit, to_grey, to_rgb

HOLES = 3  # in each clip, each of 3% of the picture


def detail(picture: Array) -> float:
    grey = to_grey(picture)
    return float(np.abs(grey - cv2.GaussianBlur(grey, (0, 0), 2)).mean())


def holes(truth: Array, random: np.random.Generator) -> Iterator[list[float]]:
    """For each hole: our error and the blur's, then our detail, the blur's and the truth's."""
    height, width = truth.shape[0] * 27 // 100, truth.shape[1] // 9
    for _ in range(HOLES):
        left = int(random.integers(width, truth.shape[1] - 2 * width))
        top = int(random.integers(height // 2, truth.shape[0] - height))
        inside, hidden = np.s_[top : top + height, left : left + width], truth.copy()
        mask = np.zeros(truth.shape[:2], np.uint8)
        hidden[inside], mask[inside] = (255, 0, 255), 1
        ours = bgmodel.estimate([hidden], remove=(left, top, width, height)).image[inside]
        blur = cv2.inpaint(hidden, mask, 5, cv2.INPAINT_TELEA)[inside]
        errors = [cv2.absdiff(each, truth[inside]).mean() for each in (ours, blur)]
        yield [*errors, *map(detail, (ours, blur, truth[inside]))]


def row(name: str, figures: list[list[float]]) -> list[object]:
    error, blurs_error, ours, blurs, truths = np.mean(figures, axis=0)
    return [name, error / blurs_error, ours / truths, blurs / truths]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", nargs="+", type=Path)
    random = np.random.default_rng(0)
    clips = {
        path.stem: list(holes(to_rgb(to_8bit(bgmodel.estimate(path).image)), random))
        for path in parser.parse_args().footage
    }
    clips["All"] = [each for figures in clips.values() for each in figures]
    header = ["Clip", "Error over the blur's", "Detail over the truth's", "The blur's detail"]
    print_table(header, (row(*each) for each in clips.items()))
