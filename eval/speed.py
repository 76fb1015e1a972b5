"""Measure speed and memory, and print Markdown tables. Linux only, for the memory figure.

real     each video in a folder, beside decoding alone and OpenCV's MOG2
library  the same videos in a Python loop, beside MOG2's `apply`
events   the same videos with `--events` alone, beside decoding and `dvr-scan`, which must be on
         the path
busy     a generated crowd at 4K, with peak memory
live     `subtract --live` at 720p, and its slowest frame
memory   peak memory after 10,000 and 100,000 small frames, for --events, --live and --window;
         the longest part, but it does not need a quiet machine
removal  filling 5% of each 1080p video in a folder, and `--remove person`, which needs the
         detect extra
methods  the other methods and --refine, beside plain NumPy, which needs about 5 GB

Times are of whole processes, which take turns so that a change in the machine's load hits all
of them. This process stays small, because a child's peak memory starts from its parent's.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bgmodel.core.filetypes import is_video

HERE = Path(__file__).resolve().parent
ENDLESS_JOBS = ("--events", "subtract --live", "subtract --window", "estimate --window")
CROWD = 16  # people in a busy clip; about a third of the picture then moves in a typical frame
HOLE = "800,400,240,432"  # 5% of 1080p
WINDOW = "2000"  # frames: five windows in the shorter of the two memory clips


def command(job: str, video: Path) -> list[str]:
    """The video is on standard input too, for the jobs that read `-`."""
    baseline, ours = [sys.executable, f"{HERE}/baselines.py"], [sys.executable, "-m", "bgmodel"]
    estimate = [*ours, "estimate", str(video), "-o", "out.png"]
    subtract = [*ours, "subtract", str(video)]
    stream = [*ours, "subtract", "-", "--live", "--objects", "objects.csv"]
    return {
        "decode": [*baseline, "decode", str(video), ""],
        "np.median": [*baseline, "median", str(video), "out.png"],
        "MOG2 background": [*baseline, "mog2", str(video), "out.png"],
        "MOG2 masks": [*baseline, "mog2", str(video), "masks"],
        "QR in NumPy": [*baseline, "qr", str(video), "out.png"],
        "MOG2 loop": [*baseline, "mog2_loop", str(video), ""],
        "Subtractor": [*baseline, "subtractor_loop", str(video), ""],
        "bgmodel.subtract": [*baseline, "subtract_loop", str(video), ""],
        "dvr-scan": ["dvr-scan", "--input", str(video), "--scan-only"],
        "np.median of photos": [*baseline, "photos_median", str(video), "out.png"],
        "np.median of a stack": [*baseline, "stack_median", str(video), "out.tif"],
        "cv2.Stitcher": [*baseline, "stitcher", str(video), "out.png"],
        "transcode": [*baseline, "transcode", str(video), "out.mp4"],
        "SVD": [*baseline, "svd_of_faces", str(video), ""],
        "MOG2 on each": [*baseline, "mog2_of_each", str(video), ""],
        "MOG2, scored": [*baseline, "mog2_scored", str(video), ""],
        "bgmodel.estimate": [*baseline, "estimate_in_python", str(video), ""],
        "bgmodel.remove_shadows": [*baseline, "shadows_in_python", str(video), ""],
        "estimate": estimate,
        "--real-only": [*estimate, "--real-only"],
        "--panorama": [*estimate, "--panorama"],
        "estimate to TIFF": [*estimate[:-1], "out.tif"],
        "estimate --window 2000": [*estimate[:-1], "backgrounds", "--window", WINDOW],
        **{
            name: [*ours, name, str(video), "-o", "out"]
            for name in ("shadows", "batch", "evaluate")
        },
        "--remove BOX": [*estimate, "--remove", HOLE],
        "--remove person": [*estimate, "--remove", "person"],
        "subtract": [*subtract, "-o", "masks"],
        "--events": [*subtract, "--events", "events.csv"],
        "--show erased": [*subtract, "-o", "out.mp4", "--show", "erased"],
        "--show cutout": [*subtract, "-o", "out.mov", "--show", "cutout"],
        "subtract --live": stream,
        "subtract --live -o": [*stream, "-o", "masks"],
        "subtract --window": [*subtract, "--window", WINDOW, *stream[-2:]],
        "estimate --window": [*ours, "estimate", "-", "--window", WINDOW, "-o", "backgrounds"],
        **{f"--method {name}": [*estimate, "--method", name] for name in ("median", "global")},
        **{f"--refine {n}": [*estimate, "--refine", n] for n in ("mmd", "moments", "wasserstein")},
    }[job]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the highest resident size


@dataclass(frozen=True)
class Bench:
    videos: Path | None
    clips: Path
    repeats: int
    patience: float  # seconds on one clip, after which no further turn begins
    cpu_time: bool

    def clip(
        self, width: int, height: int, frames: int, suffix: str = ".mp4", people: int = CROWD
    ) -> Path:
        """A generated clip, rendered on first use."""
        path = self.clips.resolve() / f"crowd{people}-{width}x{height}-{frames}{suffix}"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            arguments = map(str, (HERE / "clips.py", width, height, frames, people, path))
            subprocess.run([sys.executable, *arguments], check=True)
        return path

    def once(self, job: str, video: Path, **variables: str) -> Cost:
        stdin = video if video.is_file() else Path(os.devnull)
        with tempfile.TemporaryDirectory() as folder, stdin.open("rb") as stream:
            with Path(folder, "log").open("w+") as log:
                began = time.perf_counter()
                process = subprocess.Popen(
                    command(job, video),
                    cwd=folder,
                    env=os.environ | variables,
                    stdin=stream,
                    stdout=log,
                    stderr=log,
                )
                _, status, usage = os.wait4(process.pid, 0)
                seconds = time.perf_counter() - began
            if status:
                raise SystemExit(f"{job} failed on {video}:\n{Path(folder, 'log').read_text()}")
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return Cost(cpu_seconds if self.cpu_time else seconds, usage.ru_maxrss * 1024 / 1e6)

    def in_turn(self, jobs: Sequence[str], video: Path) -> dict[str, Cost]:
        """Each job's median time and highest memory."""
        turns: list[dict[str, Cost]] = []
        deadline = time.perf_counter() + self.patience
        while not turns or (len(turns) < self.repeats and time.perf_counter() < deadline):
            turns.append({job: self.once(job, video) for job in jobs})
        return {
            job: Cost(
                statistics.median(turn[job].seconds for turn in turns),
                max(turn[job].megabytes for turn in turns),
            )
            for job in jobs
        }


def header(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n|{'---|' * len(titles)}")


def row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def side_by_side(bench: Bench, pairs: Sequence[tuple[str, str]]) -> None:
    """Print the seconds on each real video, and the ratio of each pair's job to its peer."""
    assert bench.videos
    jobs = [*dict.fromkeys(name for job, peer in pairs for name in (peer, job))]
    header("Seconds", *jobs, *(f"{job} / {peer}" for job, peer in pairs))
    ratios = []
    for video in videos_in(bench.videos):
        costs = bench.in_turn(jobs, video.absolute())
        ratios.append([costs[job].seconds / costs[peer].seconds for job, peer in pairs])
        name = video.relative_to(bench.videos).with_suffix("")
        row(name, *(cost.seconds for cost in costs.values()), *ratios[-1])
    for title, summary in (("Geometric mean", statistics.geometric_mean), ("Worst", max)):
        row(f"**{title}**", *[""] * len(jobs), *map(summary, zip(*ratios, strict=True)))


def real(bench: Bench) -> None:
    backgrounds = [("--real-only", "decode"), ("--real-only", "MOG2 background")]
    side_by_side(bench, [*backgrounds, ("subtract", "MOG2 masks")])


def library(bench: Bench) -> None:
    side_by_side(bench, [("bgmodel.subtract", "MOG2 loop"), ("Subtractor", "MOG2 loop")])


def events(bench: Bench) -> None:
    side_by_side(bench, [("--events", "decode"), ("--events", "dvr-scan")])


def removal(bench: Bench) -> None:
    assert bench.videos
    jobs = ("estimate", "--remove BOX", "--remove person")
    header("Seconds", *jobs, "Peak MB of the last")
    for video in videos_in(bench.videos):
        costs = bench.in_turn(jobs, video.absolute())
        row(video.stem, *(c.seconds for c in costs.values()), round(costs[jobs[-1]].megabytes))


def videos_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if is_video(path) and path.is_file())


def compare(bench: Bench, cases: Iterable[tuple[int, int, int, Sequence[str]]]) -> None:
    """Jobs on generated clips. Each ratio is to the first job of its clip."""
    header("Clip", "Job", "Seconds", "Ratio", "Peak MB")
    for width, height, frames, jobs in cases:
        video = bench.clip(width, height, frames)
        rate = video.stat().st_size * 8 * 25 / frames / 1e6
        title = f"{frames} frames of {width}×{height}, {rate:.1f} Mbit/s"
        costs = bench.in_turn(jobs, video)
        for job, cost in costs.items():
            ratio = cost.seconds / costs[jobs[0]].seconds
            row(title if job == jobs[0] else "", job, cost.seconds, ratio, round(cost.megabytes))


def busy(bench: Bench) -> None:
    compare(bench, [(3840, 2160, 170, ("decode", "estimate", "subtract"))])


def methods(bench: Bench) -> None:
    plain = ("decode", "--method median", "--method global", "np.median")
    refined = ("--refine mmd", "--refine moments", "--refine wasserstein")
    small = (352, 288, 350, ("QR in NumPy", "--method global", *refined))
    compare(bench, [(1280, 720, 340, plain), small])


def live(bench: Bench) -> None:
    frames = 1500
    video = bench.clip(1280, 720, frames, ".ts")
    header(f"{frames} frames of 720p", "Frames a second", "Median ms", "Slowest ms", "Peak MB")
    steps = json.loads(subprocess.check_output([sys.executable, HERE / "probes.py", video]))
    milliseconds = (round(1000 * steps[name]) for name in ("median", "slowest"))
    row("`Subtractor.apply`, with decoding", round(steps["rate"]), *milliseconds, "")
    cost = bench.once("subtract --live -o", video)
    title = "`subtract - --live`, to PNG and CSV files"
    row(title, round(frames / cost.seconds), "", "", round(cost.megabytes))


def memory(bench: Bench) -> None:
    """Only memory is measured, so the runs may share the cores."""
    long, short = (bench.clip(64, 48, frames, ".ts", people=2) for frames in (100_000, 10_000))
    header("Peak MB, frames of 64×48", "After 10,000", "After 100,000", "Ratio")
    run = partial(bench.once, OPENCV_FOR_THREADS_NUM="1")  # idle threads would only spin
    with ThreadPoolExecutor(2 * len(ENDLESS_JOBS)) as pool:
        runs = {(j, v): pool.submit(run, j, v) for v in (long, short) for j in ENDLESS_JOBS}
    for job in ENDLESS_JOBS:
        before, after = (runs[job, video].result().megabytes for video in (short, long))
        row(job, round(before), round(after), after / before)


PARTS = {
    part.__name__: part for part in (real, library, events, busy, live, memory, methods, removal)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("videos", nargs="?", type=Path, help="a folder of real videos")
    add("--only", nargs="+", choices=PARTS, help="the parts to run; default: all but removal")
    add("--clips", type=Path, default=Path("build/clips"), help="where generated clips are kept")
    add("--repeats", type=int, default=5, help="the most turns on one clip")
    add("--patience", type=float, default=15, help="seconds on a clip after which no turn begins")
    add("--cpu-time", action="store_true", help="count CPU time, for a machine that is not quiet")
    options = vars(parser.parse_args())
    on_videos = {"real", "library", "events", "removal"}
    usual = [
        name for name in PARTS if name not in ({"removal"} if options["videos"] else on_videos)
    ]
    parts, bench = options.pop("only") or usual, Bench(**options)
    if on_videos & {*parts} and not (bench.videos and videos_in(bench.videos)):
        parser.error("these parts need a folder that holds videos")
    for package in ("bgmodel", "cli"):  # as a regular install does
        compileall.compile_dir(HERE.parent / package, quiet=1)
    for name in parts:
        PARTS[name](bench)


if __name__ == "__main__":
    main()
