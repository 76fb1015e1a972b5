"""Switch off each step of `local` in turn, on sequences that have a true background.

Each sequence is estimated whole and in quarters. In a quarter, people often never leave.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import WRONG, footage_of, pictures, print_table, solidly

import bgmodel
from bgmodel.background.local import method
from bgmodel.background.local.doubt import SuspectPlaces
from bgmodel.background.local.montage import Montage, montage
from bgmodel.background.local.views import Views
from bgmodel.core.arrays import Array, to_grey

LOCAL = "bgmodel.background.local"
SHORTEST = 40  # frames, of a sequence that is cut into quarters


def consensus_alone(views: Views) -> Montage:
    return montage(replace(views, levels=np.repeat(views.levels[:1], len(views.levels), axis=0)))


SWITCHES: dict[str, AbstractContextManager[object]] = {
    "nothing": nullcontext(),
    "the network": patch("bgmodel.removal.occlusion.ghosts.FEWEST_FRAMES", np.inf),
    "the paper's kernel": nullcontext(),
    "the montage": patch.object(method, "montage", consensus_alone),
    "the frames' views": patch(f"{LOCAL}.views.FRAME_VIEWS", 0),
    "outlines": patch(f"{LOCAL}.montage.OUTLINE_COST", 0),
    "colours": patch(f"{LOCAL}.colours.colour_prior", lambda *maps: np.ones_like(maps[-1])),
    "specks": patch.object(method, "remove_specks"),
    "streaks": patch.object(method, "remove_streaks"),
    "remnants": patch.object(method, "remnant", return_value=SuspectPlaces("outline", [])),
}


def clips(sequences: list[Path]) -> Iterator[tuple[bool, Array, Array]]:
    """Yield whether a clip is a whole sequence, its frames, and its truth in grey."""
    for sequence in sequences:
        frames = np.stack(list(pictures(footage_of(sequence))))
        truth = to_grey(next(pictures(next(sequence.glob("GT/*"), sequence / "truth.png"))))
        yield True, frames, truth
        if len(frames) >= SHORTEST:
            yield from ((False, quarter, truth) for quarter in np.array_split(frames, 4))


def errors(switch: str, frames: Array, truth: Array) -> list[float]:
    """Return the AGE, the percentage that is wrong, and the part of that without a warning."""
    with SWITCHES[switch]:
        result = bgmodel.estimate(frames, kernel="pca" if "kernel" in switch else None)
    difference = np.abs(to_grey(result.image) - truth)
    wrong = solidly(difference > WRONG) > 0
    reported = result.doubtful if result.filled is None else result.doubtful | result.filled
    return [difference.mean(), 100 * wrong.mean(), 100 * (wrong & ~reported).mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", type=Path, nargs="+", help="folders with GT/ or truth.png")
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    measured: dict[bool, list[list[list[float]]]] = {True: [], False: []}
    for is_whole, frames, truth in clips(parser.parse_args().sequences):
        measured[is_whole].append([errors(switch, frames, truth) for switch in SWITCHES])
    means = np.hstack([np.mean(measured[is_whole], axis=0) for is_whole in (True, False)])
    columns = ["AGE", "wrong, %", "unreported, %"]
    header = ["Without", *(f"{kind}: {name}" for kind in ("Whole", "Quarters") for name in columns)]
    print_table(header, ([name, *row] for name, row in zip(SWITCHES, means.tolist(), strict=True)))


if __name__ == "__main__":
    main()
