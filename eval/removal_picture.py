"""Draw docs/removal.jpg: someone who hardly moves, what the default leaves, and a box's result."""

from pathlib import Path

import cv2
from common import side_by_side

import bgmodel

ROOT = Path(__file__).parents[1]
CLIP = ROOT / "sample_data" / "visitors.mp4"
SPAN, BOX = {"start": "1s", "end": "5s"}, (139, 105, 32, 141)

if __name__ == "__main__":
    plain, repaired = (bgmodel.estimate(CLIP, remove=boxes, **SPAN) for boxes in ([], [BOX]))
    pointed = cv2.rectangle(plain.image.copy(), BOX, (255, 60, 60), 2)
    real = bgmodel.estimate(CLIP, real_only=True, **SPAN)
    panels = {"--real-only": real.image, "default": pointed, "--remove": repaired.image}
    side_by_side(panels, ROOT / "docs" / "removal.jpg")
