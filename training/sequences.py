"""The files and the labels of a real sequence, in CDnet's layout or with a video."""

from pathlib import Path

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.tools.evaluation.cdnet import numbered_images, scored_range

# CDnet's labels. A ghost has no label there, and shares the shadow's: a change, but no object.
SCENE, SHADOW, UNKNOWN, OBJECT = 0, 50, 170, 255


def footage_of(sequence: Path) -> Path:
    return next(sequence.glob("video.*"), sequence / "input")


def truths_of(sequence: Path) -> dict[int, Path]:
    """By their frames' index, and within CDnet's `temporalROI.txt` if there is one."""
    folders = filter(Path.is_dir, (sequence / "groundtruth", sequence / "masks"))
    scored, found = scored_range(sequence), (numbered_images(each) for each in folders)
    numbered = {n: path for images in found for n, path in images.items() if n in scored}
    return {number - (0 not in numbered): path for number, path in numbered.items()}


def labels_of(truth: Path) -> Array:
    values = cv2.imread(str(truth), cv2.IMREAD_GRAYSCALE)
    return np.where(np.isin(values, (SCENE, SHADOW, OBJECT)), values, np.uint8(UNKNOWN))
