"""F-measure of `subtract`, offline and live, and of OpenCV's MOG2 and KNN.

A sequence is a folder with `video.*` or `input/`, and with `masks/`. That holds a mask for every
frame, or for some, numbered from 1. Labels are CDnet's: 255 for foreground, up to 50 for
background and shadow, and anything else for pixels that are not scored.
"""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import cv2
import numpy as np
from common import PEERS, pictures, print_table

import bgmodel
from bgmodel.core.arrays import Array
from bgmodel.core.monitor import Monitor
from bgmodel.core.options import Refinement
from bgmodel.core.settings import Model, Reading
from bgmodel.evaluation.mask_metrics import SHADOW
from bgmodel.foreground.subtraction import subtract_source
from bgmodel.sources import open_source


def ours(footage: Path, *, live: bool) -> Iterator[Array]:
    return (each.mask for each in bgmodel.subtract(footage, live=live))


def refined(footage: Path, refine: Refinement) -> Iterator[Array]:
    """The usual background, with the alternating scheme run on the scene's subspace."""
    model = replace(Model.from_options(), refine=refine)
    return (r.mask for r in subtract_source(open_source(footage), model, Reading(), Monitor()))


def peer(footage: Path, name: str) -> Iterator[Array]:
    """With its defaults and a median filter. What it calls shadow is background."""
    subtractor = PEERS[name]()
    return (cv2.medianBlur(subtractor.apply(picture), 5) for picture in pictures(footage))


METHODS: dict[str, Callable[[Path], Iterator[Array]]] = {
    "subtract": partial(ours, live=False),
    "live": partial(ours, live=True),
    **{name: partial(peer, name=name) for name in PEERS},
    **{name: partial(refined, refine=name) for name in get_args(Refinement)},
}


def truths(sequence: Path) -> dict[int, Path]:
    """By the number of their frames, from 0."""
    paths = {int(re.findall(r"\d+", path.stem)[-1]): path for path in sequence.glob("masks/*")}
    first = 0 if 0 in paths else 1
    return {number - first: path for number, path in paths.items()}


def f_measure(masks: Iterable[Array], labels: dict[int, Path]) -> float:
    hits = mistakes = 0
    for index, mask in enumerate(masks):
        if index in labels:
            marked, label = mask == 255, next(pictures(labels[index]))[..., 0]
            hits += np.sum(marked & (label == 255))
            mistakes += np.sum(np.where(marked, label <= SHADOW, label == 255))
    return float(2 * hits / (2 * hits + mistakes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="sequences, or folders of them")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:4])
    arguments = parser.parse_args()
    sequences = [
        masks.parent
        for folder in arguments.folders
        for masks in sorted([*folder.glob("masks"), *folder.glob("*/masks")])
    ]

    def row(method: str) -> list[object]:
        scores = [
            f_measure(METHODS[method](next(each.glob("video.*"), each / "input")), truths(each))
            for each in sequences
        ]
        return [method, *scores, float(np.mean(scores))]

    header = ["F-measure", *(sequence.name for sequence in sequences), "mean"]
    print_table(header, map(row, arguments.methods), decimals=3)


if __name__ == "__main__":
    main()
