"""What `speed.py` measures from inside a process: python eval/probes.py VIDEO

It prints its figures as JSON.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from common import pictures

import bgmodel

FIRST_SECOND = 30  # frames


def live(video: Path) -> dict[str, float]:
    """The seconds between masks, with decoding, when frames come as fast as they are taken."""
    subtractor, clock = bgmodel.Subtractor(), [time.perf_counter()]
    for picture in pictures(video):
        subtractor.apply(picture)
        clock.append(time.perf_counter())
    steps = np.diff(clock)
    later = steps[FIRST_SECOND:]
    return {"rate": 1 / steps.mean(), "median": np.median(later), "slowest": later.max()}


if __name__ == "__main__":
    print(json.dumps(live(Path(sys.argv[1]))))
