"""Render an input for `features.py`: python eval/inputs.py KIND WIDTH HEIGHT COUNT OUTPUT"""

import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import clips
import cv2
import numpy as np
import tifffile

from bgmodel.core.arrays import Array
from bgmodel.core.frames import grey

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "sample_data"))
import render

PEOPLE = 6
PAN_VIEW = 320, 240  # pixels of the sample's wide scene, which are enlarged to the frame
COPIES = 4  # videos in a batch, and sequences in a data set


def write_pictures(folder: Path, pictures: Iterable[Array], suffix: str) -> None:
    folder.mkdir(parents=True)
    for number, picture in enumerate(pictures):
        stored = picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
        cv2.imwrite(str(folder / f"{number:05}{suffix}"), stored)


def write_input(kind: str, width: int, height: int, count: int, path: Path) -> None:
    match kind:
        case "video.mp4" | "long.mp4":
            clips.render(width, height, count, PEOPLE, path)
        case "pan.mp4":
            views = (cv2.resize(each, (width, height)) for each in render.panning(count, PAN_VIEW))
            render.write_h264(path, views, (width, height))
        case "photos":
            every_fifth = islice(clips.crowd(width, height, 5 * count, 2), 0, None, 5)
            write_pictures(path, every_fifth, ".jpg")
        case "stack.tif":
            frames = [grey(each) for each in clips.crowd(width, height, count, PEOPLE)]
            tifffile.imwrite(path, 16 * np.array(frames, np.uint16), photometric="minisblack")
        case "faces":
            write_pictures(path, islice(render.faces(width, height), count), ".png")
        case "videos":
            path.mkdir()
            for copy in range(COPIES):
                frames = clips.crowd(width, height, count, PEOPLE + copy)
                render.write_h264(path / f"{copy}.mp4", frames, (width, height))
        case "dataset":
            for copy in range(COPIES):
                frames = clips.crowd(width, height, count, PEOPLE + copy)
                write_pictures(path / f"sequence{copy}" / "input", frames, ".jpg")
                truth = render.backdrop(width, height)
                write_pictures(path / f"sequence{copy}" / "GT", [truth], ".png")


if __name__ == "__main__":
    write_input(sys.argv[1], *map(int, sys.argv[2:5]), Path(sys.argv[5]))
