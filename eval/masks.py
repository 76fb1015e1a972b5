"""Scores of `subtract`, offline and live, and of OpenCV's MOG2 and KNN.

A sequence is a folder with `video.*` or `input/`, and with `masks/`. That holds a mask for every
frame, or for some, numbered from 1. Labels are CDnet's: 255 for foreground, up to 50 for
background and shadow, and anything else for pixels that are not scored.

An object of 30 pixels or more is found if a third of it is marked. A false object is a marked
region, of any size, that lies wholly on the background.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, get_args

import cv2
import numpy as np
from common import PEERS, footage_of, pictures, print_table, truths

import bgmodel
from bgmodel.core.arrays import Array
from bgmodel.core.options import Refinement
from bgmodel.core.settings import Model, Reading
from bgmodel.foreground.job import Job
from bgmodel.foreground.subtraction import Subtraction
from bgmodel.io.sources import open_source
from bgmodel.tools.evaluation.mask_metrics import SHADOW_LABEL


def ours(footage: Path, *, live: bool) -> Iterator[Array]:
    return (each.mask for each in bgmodel.subtract(footage, live=live))


def refined(footage: Path, refine: Refinement) -> Iterator[Array]:
    """The usual background, with the alternating scheme run on the scene's subspace."""
    model = replace(Model.of({}), refine=refine)
    return (r.mask for r in Subtraction(open_source(footage), Reading(), Job(model)).results())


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


class Scores(NamedTuple):
    f_measure: float
    objects_found: float
    false_objects_a_frame: float


def scores_of(masks: Iterable[Array], labels: dict[int, Path]) -> Scores:
    hits = mistakes = false = 0
    found: list[bool] = []
    for index, mask in enumerate(masks):
        if index in labels:
            marked, label = mask == 255, next(pictures(labels[index]))[..., 0]
            hits += np.sum(marked & (label == 255))
            mistakes += np.sum(np.where(marked, label <= SHADOW_LABEL, label == 255))
            areas, covered = _regions(label == 255, marked)
            found += list((3 * covered >= areas)[areas >= 30])
            false += np.sum(_regions(marked, label > 0)[1] == 0)
    return Scores(
        float(2 * hits / (2 * hits + mistakes)), float(np.mean(found)), false / len(labels)
    )


def _regions(mask: Array, other: Array) -> tuple[Array, Array]:
    """The area of each region of the mask, and how much of that the other mask holds."""
    count, regions = cv2.connectedComponents(mask.view(np.uint8))
    areas, shared = (np.bincount(regions[where], minlength=count)[1:] for where in (mask, other))
    return areas, shared


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="sequences, or folders of them")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:4])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    sequences = [
        masks.parent
        for folder in arguments.folders
        for masks in sorted([*folder.glob("masks"), *folder.glob("*/masks")])
    ]

    methods = arguments.methods
    scores = np.array(
        [
            [scores_of(METHODS[method](footage_of(each)), truths(each)) for method in methods]
            for each in sequences
        ]
    )
    names = [*(sequence.name for sequence in sequences), "mean"]
    for title, table in zip(Scores._fields, scores.transpose(2, 0, 1), strict=True):
        rows = [[name, *row] for name, row in zip(names, [*table, table.mean(axis=0)], strict=True)]
        print_table([title.replace("_", " "), *methods], rows, decimals=3)


if __name__ == "__main__":
    main()
