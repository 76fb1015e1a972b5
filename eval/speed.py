"""Time whole processes on generated H.264 clips, and report ratios and peak memory.

The clips show the sample's scene with sensor noise, at x264's default quality and with a key
frame every 50. That scene is calm, so the default thins it; "unthinned" keeps every frame, as busy
footage does. Linux only, for the memory figure. The QR baseline needs about 5 GB.
"""

import argparse
import compileall
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
LOOP = 500  # frames; a longer clip repeats them, which is as much work to decode


@dataclass(frozen=True)
class Clip:
    width: int
    height: int
    frames: int
    jobs: tuple[str, ...]  # the first is the one that the ratios refer to


CLIPS = {
    "720p": Clip(
        1280, 720, 340, ("decode", "local", "unthinned", "median", "global", "np.median", "MOG2")
    ),
    "long": Clip(1280, 720, 10_000, ("decode", "local")),
    "4k": Clip(3840, 2160, 170, ("decode", "local", "unthinned")),
    "small": Clip(352, 288, 350, ("QR", "global", "mmd", "moments", "wasserstein")),
    "masks": Clip(1280, 720, 340, ("MOG2 masks", "subtract")),
}


def command(job: str, video: Path) -> list[str]:
    baseline, ours = [sys.executable, f"{HERE}/baselines.py"], [sys.executable, "-m", "bgmodel"]
    estimate = [*ours, "estimate", str(video), "-o", "out.png"]
    return {
        "decode": [*baseline, "decode", str(video), ""],
        "np.median": [*baseline, "median", str(video), "out.png"],
        "MOG2": [*baseline, "mog2", str(video), "out.png"],
        "MOG2 masks": [*baseline, "mog2", str(video), "masks"],
        "QR": [*baseline, "qr", str(video), "out.png"],
        "unthinned": [*estimate, "--max-frames", "500"],
        "subtract": [*ours, "subtract", str(video), "-o", "masks"],
        "--help": [*ours, "--help"],
        **{name: [*estimate, "--method", name] for name in ("local", "median", "global")},
        **{name: [*estimate, "--refine", name] for name in ("mmd", "moments", "wasserstein")},
    }[job]


def render(clip: Clip, path: Path) -> None:
    import av

    sys.path.insert(0, str(HERE.parent / "sample_data"))
    from render import backdrop, footage, write_h264

    size, loop = (clip.width, clip.height), path.with_suffix(".loop.mp4")
    pictures = footage(backdrop(*size), min(clip.frames, LOOP))
    write_h264(loop, pictures, size, g="50", sc_threshold="0")
    if clip.frames <= LOOP:
        loop.rename(path)
        return
    with av.open(path, "w") as output:
        for repeat in range(clip.frames // LOOP):
            with av.open(loop) as source:
                stream = source.streams.video[0]
                if repeat == 0:
                    copy = output.add_stream_from_template(stream)
                for packet in filter(lambda packet: packet.size, source.demux()):
                    packet.pts += repeat * stream.duration
                    packet.dts += repeat * stream.duration
                    packet.stream = copy
                    output.mux(packet)


def measure(arguments: list[str]) -> tuple[float, float]:
    """Seconds, and peak resident megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    if status:
        raise SystemExit(f"failed: {' '.join(arguments)}")
    return seconds, usage.ru_maxrss * 1024 / 1e6


def report(title: str, jobs: tuple[str, ...], video: Path, repeats: int) -> None:
    """The jobs take turns, so that a change in the machine's load hits all of them."""
    turns = [[measure(command(job, video)) for job in jobs] for _ in range(repeats)]
    times = [statistics.median(turn[n][0] for turn in turns) for n in range(len(jobs))]
    for n, job in enumerate(jobs):
        memory = max(turn[n][1] for turn in turns)
        cells = f"{job} | {times[n]:.2f} | {times[n] / times[0]:.2f} | {memory:.0f}"
        print(f"| {'' if n else title} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CLIPS, default=list(CLIPS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path, default=Path("build/clips"), help="for the clips")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for package in ("bgmodel", "cli"):  # as a regular install does
        compileall.compile_dir(HERE.parent / package, quiet=1)

    print("| Clip | Job | Seconds | Ratio | Peak MB |\n|---|---|---|---|---|")
    for clip in map(CLIPS.__getitem__, arguments.only):
        video = arguments.folder.resolve() / f"{clip.width}x{clip.height}-{clip.frames}.mp4"
        if not video.exists():
            # Elsewhere, because a child's peak memory starts from its parent's.
            renderer = multiprocessing.Process(target=render, args=(clip, video))
            renderer.start()
            renderer.join()
        rate = video.stat().st_size * 8 * 25 / clip.frames / 1e6
        title = f"{clip.frames} × {clip.width}×{clip.height}, {rate:.1f} Mbit/s"
        report(title, clip.jobs, video, arguments.repeats)
    report("", ("--help",), Path(), arguments.repeats)


if __name__ == "__main__":
    main()
