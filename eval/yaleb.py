"""Shadow removal on Extended Yale B when the photos are out of line.

Each photo is turned and shifted at random. The figure is the mean difference in levels from the
untouched photos' result, moved the same way, over several draws.
"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from common import print_table

import bgmodel
from bgmodel.core.arrays import Array

TURN, SHIFT = 3, 4  # degrees and pixels, at most
DRAWS = 5


def displaced(pictures: Sequence[Array], draw: int) -> Array:
    """Each turned and shifted at random; the same way for the same draw."""
    random, (height, width) = np.random.default_rng(draw), pictures[0].shape[:2]
    moved = []
    for picture in pictures:
        motion = cv2.getRotationMatrix2D((width / 2, height / 2), random.uniform(-TURN, TURN), 1)
        motion[:, 2] += random.uniform(-SHIFT, SHIFT, 2)
        moved.append(
            cv2.warpAffine(
                picture, motion, (width, height), None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE
            )
        )
    return np.stack(moved)


def out_of_line(subject: Path) -> list[object]:
    untouched = bgmodel.remove_shadows(subject)

    def differences(draw: int) -> list[float]:
        photos, wanted = displaced(untouched.originals, draw), displaced(untouched.images, draw)
        results = (bgmodel.remove_shadows(photos, align=align) for align in (None, False))
        return [np.abs(np.array(result.images, float) - wanted).mean() for result in results]

    return [subject.name, *np.mean([differences(draw) for draw in range(DRAWS)], axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="the folder that holds yaleB01 and so on")
    subjects = sorted(path for path in parser.parse_args().dataset.iterdir() if path.is_dir())
    warnings.filterwarnings("ignore", "left out the unlit shot")
    header = ["Out of line", "Default", "--no-align"]
    print_table(header, map(out_of_line, subjects), decimals=2)


if __name__ == "__main__":
    main()
