"""Random pieces of some clips, joined by cuts, dissolves or fades, and which frames are used.

A film is right if at most two frames of other scenes are used, and its own scene has at least 90%
of the frames of the longest. Each clip must be a single shot, and show another place.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from common import pictures, print_table

from bgmodel.background.pipeline import run
from bgmodel.core.arrays import Array
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Model, Reading
from bgmodel.io.sources import open_source

SIZE = (400, 224)
SHORTEST, LONGEST = 20, 110  # frames of a piece
BLENDS = (8, 16, 30)  # frames of a dissolve or a fade, as far as the clips are long enough
BETWEEN = -1  # the scene of such a frame

# The weights of the old and the new scene, given the share of the blend that has passed.
Blend = Callable[[float], tuple[float, float]]
KINDS: dict[str, Blend | None] = {
    "Cuts": None,
    "Dissolves": lambda time: (1 - time, time),
    "Fades through black": lambda time: (max(0, 1 - 2 * time), max(0, 2 * time - 1)),
}


def film(
    clips: list[list[Array]], blend: Blend | None, random: np.random.Generator
) -> tuple[list[Array], list[int]]:
    """Two to five pieces, and each frame's scene."""
    chosen = random.choice(
        len(clips), random.integers(2, min(5, len(clips)) + 1), replace=False
    ).tolist()
    room = (min(len(clips[number]) for number in chosen) - SHORTEST) // 2
    length = min(random.choice(BLENDS), room) if blend else 0
    frames, scenes, tail = [], [], []
    for number in chosen:
        count = min(random.integers(SHORTEST, LONGEST), len(clips[number]) - 2 * length)
        piece = clips[number][: count + 2 * length]
        for step, (old, new) in enumerate(zip(tail, piece, strict=False), 1):
            first, second = blend(step / (length + 1))
            frames.append(cv2.addWeighted(old, first, new, second, 0))
        frames += piece[length : length + count]
        scenes += [BETWEEN] * len(tail) + [number] * count
        tail = piece[length + count :]
    return frames, scenes


def outcome(frames: list[Array], scenes: list[int]) -> tuple[bool, bool, bool]:
    """Whether the right frames are used, a cut is named, and there is no warning at all."""
    with Monitor(silent=True) as monitor, run(open_source(frames), Reading()) as scene_by:
        scene = scene_by(Model("median"))
    used = Counter(scenes[index] for index in scene.mosaic.registration.poses)
    lengths = Counter(scenes)
    del used[BETWEEN], lengths[BETWEEN]
    kept = max(used, key=used.get)
    is_right = used.total() - used[kept] <= 2 and lengths[kept] >= 0.9 * max(lengths.values())
    return is_right, any("a cut" in each for each in monitor.warnings), not monitor.warnings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+", help="at least five videos or folders")
    parser.add_argument("--films", type=int, default=30, help="of each kind")
    parser.add_argument("--seed", type=int, default=1, help="of the first film")
    arguments = parser.parse_args()
    clips = [
        [
            cv2.resize(picture, SIZE, interpolation=cv2.INTER_AREA)
            for picture in islice(pictures(path), LONGEST + 2 * max(BLENDS))
        ]
        for path in arguments.clips
    ]

    def row(kind: str) -> list[object]:
        seeds = range(arguments.seed, arguments.seed + arguments.films)
        films = (film(clips, KINDS[kind], np.random.default_rng(seed)) for seed in seeds)
        return [kind, arguments.films, *np.sum([outcome(*each) for each in films], axis=0)]

    header = ["Joined by", "Films", "Only the longest scene used", "A cut named", "No warning"]
    print_table(header, map(row, KINDS))


if __name__ == "__main__":
    main()
