"""Render a clip for `speed.py`: python eval/clips.py WIDTH HEIGHT FRAMES PEOPLE OUTPUT

A crowd crosses the sample's scene, with sensor noise. The clip is H.264 at x264's default
quality, with a key frame every 50.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np

from bgmodel.core.arrays import Array

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "sample_data"))
from render import NOISE, Walker, backdrop, draw, write_h264

LOOP = 500  # frames; a longer clip repeats them, which is as much work to decode
CROSSINGS = (3, 4, 5)  # that a person may make in one loop


def crowd(width: int, height: int, count: int, size: int) -> Iterator[Array]:
    random = np.random.default_rng(0)
    people = [
        (_walker(ground, random), random.random(), random.choice(CROSSINGS))
        for ground in np.linspace(0.72, 1.05, size)
    ]
    scene, noise = backdrop(width, height), np.empty((height, width * 3), np.int16)
    cv2.setRNGSeed(0)
    for number in range(count):
        picture = scene.copy()
        for walker, phase, crossings in people:
            draw(picture, walker, (phase + crossings * number / LOOP) % 1)
        cv2.randn(noise, 0, NOISE)
        yield cv2.add(picture, noise.reshape(picture.shape), dtype=cv2.CV_8U)


def _walker(ground: float, random: np.random.Generator) -> Walker:
    """Those further down the picture are nearer, and so taller."""
    start, end = random.permutation([-0.1, 1.1])
    shirt, trousers = (tuple(random.integers(20, top, 3).tolist()) for top in (240, 120))
    return Walker(((0, start), (1, end)), ground, 1.1 * ground - 0.45, shirt, trousers)


def repeat(loop: Path, times: int, path: Path) -> None:
    with av.open(path, "w") as output:
        for turn in range(times):
            with av.open(loop) as source:
                stream = source.streams.video[0]
                if turn == 0:
                    copy = output.add_stream_from_template(stream)
                for packet in filter(lambda packet: packet.size, source.demux()):
                    packet.pts += turn * stream.duration
                    packet.dts += turn * stream.duration
                    packet.stream = copy
                    output.mux(packet)


def render(width: int, height: int, frames: int, people: int, path: Path) -> None:
    """The clip appears only when it is whole. Clips of one size share their loop."""
    count, draft = min(frames, LOOP), path.with_stem("draft")
    loop = path.with_name(f"loop{people}-{width}x{height}-{count}.mp4")
    if not loop.exists():
        pictures = crowd(width, height, count, people)
        write_h264(draft.with_suffix(".mp4"), pictures, (width, height), g="50", sc_threshold="0")
        draft.with_suffix(".mp4").rename(loop)
    repeat(loop, frames // count, draft)
    draft.rename(path)


if __name__ == "__main__":
    render(*map(int, sys.argv[1:5]), Path(sys.argv[5]))
