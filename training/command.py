"""What both training commands do before and after they have made their examples."""

import argparse
import statistics
from collections.abc import Mapping, Sequence
from importlib.resources.abc import Traversable
from itertools import islice
from pathlib import Path

import torch

from bgmodel.core.threads import limit_threads

from .fitting import fit
from .sequences import truths_of
from .unet import export

REPORTS = 50  # of the loss, in one run


def begin(
    package: str, description: str, weights: Traversable, *, clips: int, steps: int
) -> argparse.Namespace:
    """Parse and check the arguments, and keep to one thread."""
    parser = argparse.ArgumentParser(f"python -m {package}", description=description)
    add = parser.add_argument
    add("sequences", type=Path, nargs="*", help="folders, each with frames and their masks")
    add("--clips", type=int, default=clips, help="to generate; each takes under 1 MB of memory")
    add("--steps", type=int, default=steps)
    add("--seed", type=int, default=0)
    add("--output", type=Path, default=Path(str(weights)).parent, help="default: the library's")
    arguments = parser.parse_args()
    resolved = (each.resolve() for each in arguments.sequences)
    arguments.sequences = sorted(resolved, key=lambda path: path.name)
    for sequence in arguments.sequences:
        if not truths_of(sequence):
            parser.error(f"{sequence}: no masks in groundtruth/ or masks/")
    arguments.output.mkdir(parents=True, exist_ok=True)

    limit_threads(1)  # sums then have one order, on any number of cores
    torch.set_num_threads(1)
    return arguments


def train(
    network: torch.nn.Module,
    batches: torch.utils.data.Dataset,
    arguments: argparse.Namespace,
    inputs: Mapping[str, Sequence[int]],
) -> None:
    """Fit the network, and write its weights and the names of the real sequences."""
    losses, done = fit(network, batches), 0
    while latest := list(islice(losses, -(-arguments.steps // REPORTS))):
        done += len(latest)
        print(f"step {done}: loss {statistics.mean(latest):.4f}", flush=True)
        export(network, inputs, arguments.output / "weights.onnx")
    names = "".join(f"{sequence.name}\n" for sequence in arguments.sequences)
    (arguments.output / "trained_on.txt").write_text(names, encoding="utf-8")
