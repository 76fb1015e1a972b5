"""What `speed.py` measures from inside a process: python eval/probes.py NAME VIDEO

Each prints its figures as JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import pictures

import bgmodel
from bgmodel.background.whole_frame import StandardisedFrames
from bgmodel.core.settings import DEFAULT_RANK, Reading
from bgmodel.core.threads import limit_threads
from bgmodel.io.sampling import FrameStore, read_clip
from bgmodel.io.sources import open_source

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


def host_share(video: Path) -> dict[str, float]:
    """The CPU seconds of `global`'s two passes: all in NumPy, and what a GPU leaves to the host.

    Torch's CPU device stands in for the GPU, and the time of its copies and its work is subtracted.
    """
    limit_threads(1)
    from bgmodel.subspace.lowrank.standardised_torch import Lane

    on_device = []

    def timed(step: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            seconds, result = _cpu_seconds(lambda: step(*arguments))
            on_device.append(seconds)
            return result

        return run

    Lane.send, Lane.start = timed(Lane.send), timed(Lane.start)

    def both_passes(frames: StandardisedFrames) -> float:
        comparing, _ = _cpu_seconds(lambda: frames.gram)
        directions = np.eye(frames.coordinates.points.shape[1], DEFAULT_RANK)
        return comparing + _cpu_seconds(lambda: frames.background(directions))[0]

    with FrameStore() as store:
        clip = read_clip(open_source(video), Reading(), store)
        plain, offloaded = (StandardisedFrames(clip, d) for d in ("cpu", "cpu:0"))
        whole, host = both_passes(plain), both_passes(offloaded) - sum(on_device)
        return {"frames": len(clip), "whole": whole, "host": host}


def _cpu_seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = job()
    return time.process_time() - began, result


if __name__ == "__main__":
    print(json.dumps({"live": live, "host_share": host_share}[sys.argv[1]](Path(sys.argv[2]))))
