"""Time every feature beside a plain baseline, on a small and a large generated input.

The inputs are rendered on first use, and no method was tuned on them. Times are of whole
processes, as in `speed.py`.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from speed import HERE, Bench, header, row


class Feature(NamedTuple):
    job: str  # as `speed.command` names it
    baseline: str
    kind: str  # of its input, as `inputs.py` names it


# For each kind of input, the width, height and count of the small one and of the large one.
SIZES = {
    "video.mp4": ((320, 240, 300), (1280, 720, 340)),
    "long.mp4": ((320, 240, 10_000), (1280, 720, 10_000)),
    "pan.mp4": ((320, 240, 120), (1280, 720, 120)),
    "photos": ((640, 480, 8), (4000, 3000, 8)),
    "stack.tif": ((128, 128, 300), (1024, 1024, 300)),
    "faces": ((96, 112, 12), (768, 896, 12)),
    "videos": ((320, 240, 100), (1280, 720, 100)),
    "dataset": ((160, 120, 100), (640, 480, 100)),
}
FEATURES = (
    Feature("estimate", "MOG2 background", "video.mp4"),
    Feature("bgmodel.estimate", "MOG2 background", "video.mp4"),
    Feature("estimate", "decode", "long.mp4"),
    Feature("estimate --window 2000", "decode", "long.mp4"),
    Feature("estimate", "np.median of photos", "photos"),
    Feature("estimate to TIFF", "np.median of a stack", "stack.tif"),
    Feature("estimate", "MOG2 background", "pan.mp4"),
    Feature("--panorama", "cv2.Stitcher", "pan.mp4"),
    Feature("subtract", "MOG2 masks", "pan.mp4"),
    Feature("--show erased", "transcode", "video.mp4"),
    Feature("--show cutout", "transcode", "video.mp4"),
    Feature("shadows", "SVD", "faces"),
    Feature("bgmodel.remove_shadows", "SVD", "faces"),
    Feature("batch", "MOG2 on each", "videos"),
    Feature("evaluate", "MOG2, scored", "dataset"),
)


def rendered(folder: Path, kind: str, size: tuple[int, int, int]) -> Path:
    path = folder.resolve() / f"{size[0]}x{size[1]}-{kind}"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        arguments = map(os.fspath, (HERE / "inputs.py", kind, *map(str, size), path))
        subprocess.run([sys.executable, *arguments], check=True)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=Path, default=Path("build/clips"), help="keeps the inputs")
    parser.add_argument("--only", nargs="+", choices=SIZES, default=SIZES, help="kinds of input")
    parser.add_argument("--repeats", type=int, default=3, help="the most turns on one input")
    arguments = parser.parse_args()
    bench = Bench(None, arguments.clips, arguments.repeats, patience=8, cpu_time=False)

    header("Job", "Input", "Seconds", "Peak MB", "Baseline", "Its seconds", "Ratio")
    for kind in arguments.only:
        features = [feature for feature in FEATURES if feature.kind == kind]
        jobs = [*dict.fromkeys(name for each in features for name in (each.baseline, each.job))]
        for size in SIZES[kind]:
            costs = bench.in_turn(jobs, rendered(arguments.clips, kind, size))
            title = f"{Path(kind).stem}, {size[2]:,} × {size[0]}×{size[1]}"
            for job, baseline, _ in features:
                own, other = costs[job], costs[baseline].seconds
                figures = own.seconds, round(own.megabytes), baseline, other, own.seconds / other
                row(job, title, *figures)


if __name__ == "__main__":
    main()
