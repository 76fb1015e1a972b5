"""Draw docs/removal.jpg: someone who never leaves, the box around them, and the repaired result."""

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
    panels = {"never leaves": plain.image, "--remove": pointed, "filled": repaired.image}
    side_by_side(panels, ROOT / "docs" / "removal.jpg")
