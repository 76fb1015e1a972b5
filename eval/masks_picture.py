"""Draw docs/masks.jpg: a frame of the sample clip, its mask, and the frame erased."""

from itertools import islice
from pathlib import Path

import cv2
import numpy as np

import bgmodel
from bgmodel.core.arrays import to_rgb
from bgmodel.foreground.export.erasing import erased
from bgmodel.io.outputs import encode_jpeg

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    result = next(islice(bgmodel.subtract(ROOT / "sample_data" / "visitors.mp4"), 80, None))
    panels = {"a frame": result.frame.copy(), "mask": to_rgb(result.mask), "erased": erased(result)}
    for label, panel in panels.items():
        font = cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(panel, label, (70, 28), font, 0.8, (255,) * 3, 2, cv2.LINE_AA)
    framed = [cv2.copyMakeBorder(p, 0, 0, 2, 2, 0, value=(255,) * 3) for p in panels.values()]
    jpeg = encode_jpeg(np.hstack(framed), quality=85)
    (ROOT / "docs" / "masks.jpg").write_bytes(jpeg)
