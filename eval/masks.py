"""F-measure of `subtract`, and of OpenCV's MOG2 and KNN.

Each sequence has its frames in <name>/input and one mask per frame in <name>/masks: 255 for
foreground, 0 for background, and anything else for pixels that are not scored.
"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
from common import PEERS, pictures, print_table

import bgmodel
from bgmodel.arrays import Array


def masks(method: str, footage: Path) -> Iterator[Array]:
    """The peers run with their defaults; what they call shadow is background."""
    if method not in PEERS:
        return (each.mask for each in bgmodel.subtract(footage))
    subtractor = PEERS[method]()
    return (cv2.medianBlur(subtractor.apply(picture), 5) for picture in pictures(footage))


def f_measure(found: Iterable[Array], truths: Iterable[Array]) -> float:
    hits = mistakes = 0
    for mask, truth in zip(found, truths, strict=True):
        marked, label = mask == 255, truth[..., 0]
        hits += np.sum(marked & (label == 255))
        mistakes += np.sum(np.where(marked, label == 0, label == 255))
    return float(2 * hits / (2 * hits + mistakes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    sequences = sorted(path.parent for path in parser.parse_args().dataset.glob("*/masks"))

    def row(method: str) -> list[object]:
        scores = [f_measure(masks(method, s / "input"), pictures(s / "masks")) for s in sequences]
        return [method, *scores, float(np.mean(scores))]

    header = ["F-measure", *(sequence.name for sequence in sequences), "mean"]
    print_table(header, map(row, ["bgmodel", *PEERS]), decimals=3)


if __name__ == "__main__":
    main()
