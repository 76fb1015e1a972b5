"""Train the segmenter on a CPU, from generated scenes and from sequences in CDnet's layout."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain

import torch

from bgmodel.foreground.segmenter.network import WEIGHTS

from ..command import begin, train
from .batches import Batches
from .example import stock_of
from .generator import generate
from .network import SHAPES, Network
from .recording import record


def main() -> None:
    arguments = begin(__spec__.parent, __doc__, WEIGHTS, clips=9000, steps=40_000)
    with ProcessPoolExecutor() as pool:
        real = list(pool.map(record, arguments.sequences))
        generator = partial(generate, stock_of(real), arguments.seed)
        generated = [*chain(*pool.map(generator, range(arguments.clips), chunksize=200))]
    print(f"{sum(map(len, real))} real and {len(generated)} generated frames", flush=True)

    torch.manual_seed(arguments.seed)
    train(Network(), Batches(real, generated, arguments.steps, arguments.seed), arguments, SHAPES)


if __name__ == "__main__":
    main()
