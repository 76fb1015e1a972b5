"""Draw docs/comparison.jpg: a frame of the sample clip, its median, and our result."""

from itertools import islice
from pathlib import Path

from common import pictures, side_by_side

import bgmodel

ROOT = Path(__file__).parents[1]
CLIP = ROOT / "sample_data" / "visitors.mp4"

if __name__ == "__main__":
    panels = {
        "a frame": next(islice(pictures(CLIP), 80, None)),
        "median": bgmodel.estimate(CLIP, method="median").image,
        "bgmodel": bgmodel.estimate(CLIP).image,
    }
    side_by_side(panels, ROOT / "docs" / "comparison.jpg")
