"""Shadow removal on Extended Yale B: the default beside the paper's projections.

SSIM is to the frontally lit photo, after matching the mean brightness. Dark pixels are those
under 15% of their picture's 95th percentile.

A second table turns and shifts each photo at random, and gives the mean difference in levels from
the untouched photos' result, moved the same way, over several draws.
"""

import argparse
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from common import print_table
from skimage.metrics import structural_similarity

import bgmodel
from bgmodel.core.arrays import Array

FRONTAL = "A+000E+00"
TURN, SHIFT = 3, 4  # degrees and pixels, at most
DRAWS = 5
SETTINGS: dict[str, dict[str, Any]] = {
    "input": {},
    "default": {},
    "default, not aligned": {"align": False},
    **{
        f"{k}, rank {rank}": {"kernel": k, "rank": rank}
        for rank in (1, 5)
        for k in ("pca", "gauss")
    },
}


def measures(image: Array, frontal: Array) -> tuple[float, float]:
    matched = (image * (frontal.mean() / image.mean())).clip(0, 255)
    similarity = structural_similarity(matched, frontal.astype(float), data_range=255)
    return similarity, np.mean(image < 0.15 * np.percentile(image, 95))


def row(name: str, subjects: list[Path]) -> list[object]:
    scores, seconds = [], 0.0
    for subject in subjects:
        began = time.perf_counter()
        result = bgmodel.remove_shadows(subject, **SETTINGS[name])
        seconds += time.perf_counter() - began
        frontal = next(
            p for n, p in zip(result.names, result.originals, strict=True) if FRONTAL in n
        )
        images = result.originals if name == "input" else result.images
        scores.append(np.mean([measures(image, frontal) for image in images], axis=0))
    similarity, dark = np.mean(scores, axis=0)
    return [
        name,
        similarity,
        f"{dark:.1%}",
        "" if name == "input" else f"{seconds / len(subjects):.2f}",
    ]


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
    header = ["", "SSIM", "Dark pixels", "Seconds a subject"]
    print_table(header, (row(name, subjects) for name in SETTINGS), decimals=3)
    print()
    header = ["Out of line", "Default", "--no-align"]
    print_table(header, map(out_of_line, subjects), decimals=2)


if __name__ == "__main__":
    main()
