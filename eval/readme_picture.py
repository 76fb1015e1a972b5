"""Draw docs/comparison.jpg: a frame of the sample clip, its median, and our result."""

from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from common import pictures

import bgmodel
from bgmodel.outputs import encode_jpeg

ROOT = Path(__file__).parents[1]
CLIP = ROOT / "sample_data" / "visitors.mp4"

if __name__ == "__main__":
    panels = {
        "a frame": next(islice(pictures(CLIP), 80, None)),
        "median": bgmodel.estimate(CLIP, method="median").image,
        "bgmodel": bgmodel.estimate(CLIP).image,
    }
    for label, panel in panels.items():
        cv2.putText(
            panel, label, (70, 28), cv2.FONT_HERSHEY_SIMPLEX, 0.8, (255,) * 3, 2, cv2.LINE_AA
        )
    sheet = np.hstack(
        [np.pad(p, ((0, 0), (2, 2), (0, 0)), constant_values=255) for p in panels.values()]
    )
    (ROOT / "docs" / "comparison.jpg").write_bytes(
        encode_jpeg(sheet, (cv2.IMWRITE_JPEG_QUALITY, 88))
    )
