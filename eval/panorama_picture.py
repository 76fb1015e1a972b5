"""Draw docs/panorama.jpg: three frames of the panning sample, above its panorama."""

from pathlib import Path

import cv2
import numpy as np
from common import pictures

import bgmodel
from bgmodel.io.outputs import encode_jpeg

ROOT = Path(__file__).parents[1]
CLIP = ROOT / "sample_data" / "pan.mp4"
SHOWN = (52, 66, 83)  # frames that look left, ahead and right
GAP = 4  # pixels

if __name__ == "__main__":
    result = bgmodel.estimate(CLIP, panorama=True)
    assert result.coverage is not None
    panorama = np.where(result.coverage[..., None], result.image, np.uint8(255))
    frames = [picture for number, picture in enumerate(pictures(CLIP)) if number in SHOWN]
    strip = np.hstack(
        [np.pad(p, ((0, GAP), (0, GAP), (0, 0)), constant_values=255) for p in frames]
    )
    shrink = panorama.shape[1] / strip.shape[1]
    size = (panorama.shape[1], round(strip.shape[0] * shrink))
    sheet = np.vstack([cv2.resize(strip, size, interpolation=cv2.INTER_AREA), panorama])
    (ROOT / "docs" / "panorama.jpg").write_bytes(encode_jpeg(sheet, quality=80))
