"""Time `KernelSubspace` beside scikit-learn's `IncrementalPCA`, on frames that come in chunks.

The frames are those of a video in grey at 320×240, repeated with fresh noise until there are
enough. Each run is a process of its own, and its time leaves out the making of the frames.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path

import cv2
import numpy as np
from common import pictures, print_table

import bgmodel
from bgmodel.core.arrays import Array
from bgmodel.core.frames import grey

SIZE, CHUNK, RANK = (320, 240), 50, 5


def chunks(video: Path, count: int) -> Iterator[Array]:
    frames = np.stack([grey(cv2.resize(each, SIZE)) for each in islice(pictures(video), 200)])
    random = np.random.default_rng(0)
    for start in range(0, count, CHUNK):
        chunk = frames.take(range(start, start + CHUNK), axis=0, mode="wrap").reshape(CHUNK, -1)
        yield cv2.add(chunk, random.integers(0, 4, chunk.shape, np.uint8))


def measure(video: Path, count: int, is_ours: bool) -> tuple[float, int]:
    """Return the seconds until the components are there, and the peak memory in MB."""
    if is_ours:
        model = bgmodel.KernelSubspace(RANK)
    else:
        from sklearn.decomposition import IncrementalPCA

        model = IncrementalPCA(RANK)
    seconds = 0.0
    for chunk in chunks(video, count):
        began = time.perf_counter()
        model.partial_fit(chunk)
        seconds += time.perf_counter() - began
    began = time.perf_counter()
    assert len(model.components_) == RANK
    seconds += time.perf_counter() - began
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000


def row(video: Path, count: int) -> list[object]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        ours, theirs = pool.map(measure, [video] * 2, [count] * 2, [True, False])
    return [count, *ours, *theirs, ours[0] / theirs[0]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("--frames", type=int, nargs="+", default=[200, 2000, 10_000])
    arguments = parser.parse_args()
    header = ["Frames", "Seconds", "Peak MB", "IncrementalPCA, seconds", "Its peak MB", "Ratio"]
    print_table(header, (row(arguments.video, count) for count in arguments.frames))
