"""Draw docs/comparison.jpg: a rendered clip in which someone never leaves, and two results."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import side_by_side

import bgmodel

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "sample_data"))
import render  # noqa: E402

SHUFFLING = ((0, 0.31), (0.3, 0.325), (0.6, 0.315), (1, 0.33))  # the route of the one in red

if __name__ == "__main__":
    first, second, waiting, last = render.WALKERS
    render.WALKERS = first, second, replace(waiting, route=SHUFFLING), last
    frames = np.stack(list(render.footage(render.backdrop(480, 270), 100)))
    panels = {
        "a frame": frames[48],
        "median": bgmodel.estimate(frames, method="median").image,
        "bgmodel": bgmodel.estimate(frames).image,
    }
    side_by_side(panels, ROOT / "docs" / "comparison.jpg")
