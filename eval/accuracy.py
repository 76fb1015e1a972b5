"""AGE and ghosts of each method, MOG2 and KNN, on a data set that `evaluate` can read."""

import argparse
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
from common import PEERS, WRONG, pictures, print_table, solidly

from bgmodel.core.arrays import to_grey
from bgmodel.core.options import Method, Refinement
from bgmodel.io.outputs import encode_png, write_files
from bgmodel.tools.evaluation.contenders import Request
from bgmodel.tools.evaluation.layouts import find_videos
from bgmodel.tools.evaluation.metrics import as_scored
from bgmodel.tools.evaluation.results import Setting, VideoResult
from bgmodel.tools.evaluation.run import evaluate

GHOST = 0.005  # share of the picture that is solidly wrong, from which a result has a ghost


def peer(name: str, dataset: Path, folder: Path) -> Setting:
    """The peer's background after the last frame, with its default settings."""
    for video in find_videos(dataset):
        subtractor = PEERS[name]()
        for picture in pictures(video.footage):
            subtractor.apply(picture)
        image = encode_png(subtractor.getBackgroundImage())
        write_files({folder / name / f"{video.label}.png": image})
    return evaluate(dataset, folder, Request({}, {}, [folder / name])).settings[0]


def has_ghost(entry: VideoResult) -> bool:
    if not entry.scores:
        return False
    truth, result = (to_grey(as_scored(path, "picture")) for path in (entry.truth, entry.image))
    return solidly(np.abs(truth - result) > WRONG).mean() > GHOST


def row(setting: Setting) -> list[object]:
    scores = [*(entry.scores for entry in setting.entries), setting.overall]
    ghosts = sum(map(has_ghost, setting.entries))
    return [setting.name, *(each.age if each else "" for each in scores), ghosts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    parser.add_argument("--refine", action="store_true", help="add the three refinements")
    arguments = parser.parse_args()

    requests = [Request({"method": get_args(Method)}, {})]
    if arguments.refine:
        requests += [Request({}, {"refine": refine}) for refine in get_args(Refinement)]
    with tempfile.TemporaryDirectory() as folder:
        runs = (evaluate(arguments.dataset, Path(folder), request) for request in requests)
        settings = [setting for run in runs for setting in run.settings]
        settings += [peer(name, arguments.dataset, Path(folder)) for name in PEERS]
        names = [entry.video.name for entry in settings[0].entries]
        print_table(["AGE", *names, "overall", "ghosts"], map(row, settings))


if __name__ == "__main__":
    main()
