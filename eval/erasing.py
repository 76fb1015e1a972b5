"""What `--show erased` leaves of the objects, in sequences that are laid out as for `masks.py`.

The empty scene is each pixel's median luma, over the frames whose masks call it background. The
figure is the share of a frame that is solidly unlike it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import WRONG, footage_of, pictures, print_table, solidly, truths

import bgmodel
from bgmodel.core.arrays import Array, to_grey
from bgmodel.foreground.export.erasing import erased


def wrong_shares(sequence: Path) -> Array:
    """(frames, 2) shares, before and after erasing, for the frames that have a mask."""
    labels, lumas, empty = truths(sequence), [], []
    for result in bgmodel.subtract(footage_of(sequence)):
        if result.index in labels:
            lumas.append([to_grey(result.frame), to_grey(erased(result))])
            is_empty = next(pictures(labels[result.index]))[..., 0] == 0
            empty.append(np.where(is_empty, lumas[-1][0], np.nan))
    errors = np.abs(np.array(lumas) - np.nanmedian(empty, axis=0))
    return np.array([[solidly(each > WRONG).mean() for each in pair] for pair in errors])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", type=Path, nargs="+")
    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    rows = []
    for sequence in parser.parse_args().sequences:
        before, after = 100 * wrong_shares(sequence).T
        rows.append([sequence.name, before.mean(), after.mean(), after.max()])
    print_table(["% solidly wrong", "The frames", "Erased", "Its worst frame"], rows)


if __name__ == "__main__":
    main()
