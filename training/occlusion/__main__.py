"""Train the occlusion network on a CPU, from generated clips and from fixed cameras' sequences."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import skimage.data
import torch

from bgmodel.core.arrays import to_rgb
from bgmodel.removal.occlusion.features import FEATURE_COUNT
from bgmodel.removal.occlusion.network import STRIDE, WEIGHTS

from ..command import begin, train
from ..textures import Stock, cutouts
from .batches import Batches
from .footage import Clip, Footage
from .generator import generate
from .network import Network

PICTURES = ("astronaut", "brick", "camera", "chelsea", "coffee", "coins", "grass", "gravel")
PICTURES += ("page", "rocket", "text")

_sources: tuple[Stock, list[Footage]]  # Forked workers inherit these, which are large.


def main() -> None:
    global _sources
    arguments = begin(__spec__.parent, __doc__, WEIGHTS, clips=6000, steps=18_000)
    real = [Footage.read(sequence) for sequence in arguments.sequences]
    _sources = _stock(real), [each for each in real if each.is_fully_labelled]
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        make = partial(_generate, arguments.seed)
        generated = list(pool.map(make, range(arguments.clips), chunksize=50))
    print(f"{len(real)} real sequences and {len(generated)} generated clips", flush=True)

    torch.manual_seed(arguments.seed)
    batches = Batches(real, generated, arguments.steps, arguments.seed)
    train(Network(), batches, arguments, {"features": (FEATURE_COUNT, STRIDE, STRIDE)})


def _generate(seed: int, number: int) -> Clip:
    return generate(*_sources, seed, number)


def _stock(real: list[Footage]) -> Stock:
    scenes = [np.ascontiguousarray(to_rgb(getattr(skimage.data, name)())) for name in PICTURES]
    scenes += [each.frames[n] for each in real for n in (0, len(each.frames) // 2)]
    objects = [
        cutout
        for each in real
        for number in sorted(each.labels)[:: 1 + len(each.labels) // 30]
        for cutout in cutouts(each.frames[number], each.labels[number])
    ]
    return Stock(scenes, objects)


if __name__ == "__main__":
    main()
