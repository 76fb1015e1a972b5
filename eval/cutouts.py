"""The cutout's alpha beside the hard mask, on generated objects over any pictures of scenes."""

import argparse
import sys
from pathlib import Path

import numpy as np
from common import print_table

import bgmodel
from bgmodel.core.arrays import to_rgb
from bgmodel.foreground.export.matting import matte
from bgmodel.io.sources import open_picture

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from mattes import KINDS, edges, film
from scenes import noisy

SHIFTS = (0, 0.25, 0.5, 0.75)  # pixels, in successive frames


def errors(scene, kind, seed):
    """For mask and cutout: the mean error at the edges, and its change from frame to frame."""
    frames, alphas, _ = film(scene, kind, seed, SHIFTS)
    footage = [*noisy([scene] * 12), *frames]
    results = [*bgmodel.subtract(footage, background=scene, align=False)][12:]
    where = edges(alphas[0])
    found = [each.mask / 255 for each in results], [matte(each).alpha for each in results]
    wrong = (np.array(found) - alphas)[..., where]
    return np.abs(wrong).mean(axis=(1, 2)), np.abs(np.diff(wrong, axis=1)).mean(axis=(1, 2))


def summary(scenes, kind, seed):
    cases = [errors(scene, kind, seed + number) for number, scene in enumerate(scenes * 3)]
    error, flicker = np.swapaxes(cases, 0, 1)
    (hard, soft), worst = error.mean(axis=0), (error[:, 1] / error[:, 0]).max()
    return kind, hard, soft, soft / hard, worst, flicker[:, 1].mean() / flicker[:, 0].mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    scenes = [to_rgb(open_picture(path, "a scene"))[:480, :640] for path in arguments.scenes]
    header = ("Edges", "Mask's error", "Cutout's", "Ratio", "Worst ratio", "Ratio of flicker")
    print_table(header, (summary(scenes, kind, arguments.seed) for kind in KINDS), 3)


if __name__ == "__main__":
    main()
