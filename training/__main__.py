"""Train the segmenter on a CPU, from generated scenes and from sequences in CDnet's layout."""

import argparse
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, islice
from pathlib import Path

import torch

from bgmodel.core.threads import limit_threads
from bgmodel.foreground.segmenter.network import TRAINED_ON, WEIGHTS

from .batches import Batches
from .fitting import fit
from .generator import generate
from .network import UNet, export
from .recording import record, truths_of
from .textures import Stock

REPORTS = 50  # of the loss, in one run


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("sequences", type=Path, nargs="*", help="folders, each with frames and their masks")
    add("--clips", type=int, default=9000, help="to generate; each takes 0.7 MB of memory")
    add("--steps", type=int, default=48_000)
    add("--seed", type=int, default=0)
    add("--output", type=Path, default=Path(str(WEIGHTS)).parent, help="default: the library's")
    arguments = parser.parse_args()
    sequences = sorted((each.resolve() for each in arguments.sequences), key=lambda p: p.name)
    for sequence in sequences:
        if not truths_of(sequence):
            parser.error(f"{sequence}: no masks in groundtruth/ or masks/")
    arguments.output.mkdir(parents=True, exist_ok=True)

    limit_threads(1)  # sums then have one order, on any number of cores
    torch.set_num_threads(1)
    with ProcessPoolExecutor() as pool:
        real = list(pool.map(record, sequences))
        generator = partial(generate, Stock.of(real), arguments.seed)
        generated = [*chain(*pool.map(generator, range(arguments.clips), chunksize=200))]
    print(f"{sum(map(len, real))} real and {len(generated)} generated frames", flush=True)

    torch.manual_seed(arguments.seed)
    network = UNet()
    losses, done = fit(network, Batches(real, generated, arguments.steps, arguments.seed)), 0
    while latest := list(islice(losses, -(-arguments.steps // REPORTS))):
        print(
            f"step {(done := done + len(latest))}: loss {statistics.mean(latest):.4f}", flush=True
        )
    export(network, arguments.output / WEIGHTS.name)
    names = "".join(f"{sequence.name}\n" for sequence in sequences)
    (arguments.output / TRAINED_ON.name).write_text(names, encoding="utf-8")


if __name__ == "__main__":
    main()
