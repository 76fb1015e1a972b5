"""Compute the seven metrics of CDnet (Wang et al. 2014), which compare masks with their truths."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import ClassVar, Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Integers, Mask, conform
from bgmodel.core.errors import InputError
from bgmodel.io.sources import open_picture

from .metrics import Column, Metrics

# in a truth; this and below is background, 255 is foreground, the rest is not scored
SHADOW_LABEL = 50


class Verdict(IntEnum):
    """A verdict says what a mask made of one pixel."""

    TRUE_NEGATIVE = 0
    FALSE_POSITIVE = 1
    FALSE_NEGATIVE = 2
    TRUE_POSITIVE = 3
    NOT_SCORED = 4


@dataclass(frozen=True)
class MaskScores(Metrics):
    """Lower is better for `fpr`, `fnr` and `pwc`, the percentage of wrong pixels."""

    recall: float
    specificity: float
    fpr: float
    fnr: float
    pwc: float
    precision: float
    f_measure: float

    main: ClassVar = "f_measure"
    columns: ClassVar = {
        "recall": Column("Recall", 4),
        "specificity": Column("Specificity", 4),
        "fpr": Column("FPR", 4, lower_is_better=True),
        "fnr": Column("FNR", 4, lower_is_better=True),
        "pwc": Column("PWC", 3, lower_is_better=True),
        "precision": Column("Precision", 4),
        "f_measure": Column("F-measure", 4),
    }

    @classmethod
    def of(cls, counts: Integers) -> Self:
        """Compute the scores from the number of pixels with each scored `Verdict`.

        A ratio of 0 to 0 is 0.
        """
        tn, fp, fn, tp = counts.tolist()
        return cls(
            recall=_share(tp, fn),
            specificity=_share(tn, fp),
            fpr=_share(fp, tn),
            fnr=_share(fn, tp),
            pwc=100 * _share(fp + fn, tp + tn),
            precision=_share(tp, fp),
            f_measure=_share(2 * tp, fp + fn),
        )


def _share(part: int, rest: int) -> float:
    return part / (part + rest) if part else 0.0


def verdicts(truth_file: Path, mask_file: Path, region: Mask | None = None) -> Array:
    """Return each pixel's `Verdict`, as (H, W) uint8. Nothing outside the `region` is scored."""
    truth, mask = read_labels(truth_file), read_labels(mask_file)
    if truth.shape != mask.shape:
        raise InputError(
            f"the sizes differ: {truth_file} is {truth.shape[1]}x{truth.shape[0]}, "
            f"but {mask_file} is {mask.shape[1]}x{mask.shape[0]}"
        )
    if_empty = np.full(256, Verdict.NOT_SCORED, np.uint8)
    if_empty[: SHADOW_LABEL + 1], if_empty[255] = Verdict.TRUE_NEGATIVE, Verdict.FALSE_NEGATIVE
    marked = mask > 127  # OpenCV's subtractors give shadows 127
    found = np.minimum(cv2.LUT(truth, if_empty) + marked, int(Verdict.NOT_SCORED))
    return found if region is None else np.where(region, found, np.uint8(Verdict.NOT_SCORED))


def count(verdicts: Array) -> Integers:
    """Return the number of pixels with each scored verdict."""
    return np.array([np.count_nonzero(verdicts == each) for each in range(Verdict.NOT_SCORED)])


def read_labels(path: Path) -> Array:
    """Read a mask or a truth as 8-bit grey. One of only 0 and 1 is taken for 0 and 255."""
    labels = open_picture(path, "the mask")
    if labels.max() == 1:
        labels = (labels > 0.5) * np.uint8(255)
    return conform(labels, 2, np.uint8)
