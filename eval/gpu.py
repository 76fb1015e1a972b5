"""Run every path that takes --device, compare it with the CPU's result, and time both.

Paste the output into a bug report. The status is 1 if a path fails or differs. With --device cpu,
the Gram matrix still goes through torch, as it would on a GPU, and is compared with NumPy's.
"""

import argparse
import platform
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import numpy as np
import torch
from common import pictures, print_table

import bgmodel
from bgmodel import reduction
from bgmodel.background import methods, whole_frame
from bgmodel.core.arrays import Array
from bgmodel.core.errors import cause
from bgmodel.core.options import KernelName, Refinement
from bgmodel.removal import Removal
from bgmodel.removal.detection import Finder
from bgmodel.removal.remover import check_models
from bgmodel.subspace.lowrank.devices import choose_device
from bgmodel.subspace.lowrank.gram import TorchMultiplier
from bgmodel.subspace.lowrank.standardised_torch import TorchPasses

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"


@dataclass(frozen=True)
class Case:
    name: str
    run: Callable[[str], Array]  # on a device
    unit: str
    tolerance: float  # of the mean absolute difference


def background(video: Path, device: str, **options: object) -> Array:
    return bgmodel.estimate(video, device=device, **options).image


def faces(device: str) -> Array:
    return np.array(bgmodel.remove_shadows(SAMPLES / "faces", device=device).images)


def subspace(estimator: type, device: str) -> Array:
    """The projector, which does not depend on the signs or the order of the components."""
    data = np.random.default_rng(0).standard_normal((200, 6)) * (4, 3, 1, 1, 1, 1)
    targets = data[:, 0] / 4 + np.square(data[:, 1] / 3)
    basis = np.linalg.qr(estimator(device=device, max_iter=6).fit(data, targets).components_.T)[0]
    return basis @ basis.T


def people(picture: Array, device: str) -> Array:
    found, whole = np.zeros(picture.shape[:2]), np.s_[0 : len(picture), 0 : picture.shape[1]]
    finder = Finder(Removal.of({"remove": "person", "device": device}))
    for thing in finder.new_things(picture, whole, found > 0):
        found[thing.window][thing.mask] = 1
    if not found.any():
        raise RuntimeError("no person was found")
    return found


def cases(video: Path, portrait: Array | None) -> Iterator[Case]:
    scene = partial(background, video)
    yield Case("local", scene, "levels", 0.5)
    for kernel in get_args(KernelName):
        yield Case(
            f"global, {kernel}", partial(scene, method="global", kernel=kernel), "levels", 0.5
        )
    for refine in get_args(Refinement):
        yield Case(f"--refine {refine}", partial(scene, refine=refine, max_frames=24), "levels", 2)
    yield Case("shadows", faces, "levels", 0.5)
    for name in reduction.__all__:
        yield Case(name, partial(subspace, getattr(reduction, name)), "of the projector", 0.05)
    if portrait is not None:
        yield Case("--remove person", partial(people, portrait), "of the pixels", 0.01)


@contextmanager
def through_torch(device: str) -> Iterator[None]:
    """The library would use NumPy for the CPU."""
    with (
        patch.object(whole_frame, "CpuPasses", partial(TorchPasses, device=device)),
        patch.object(methods, "multiplier", TorchMultiplier),
    ):
        yield


def timed(case: Case, device: str) -> tuple[Array, float]:
    began = time.perf_counter()
    return case.run(device), time.perf_counter() - began


def compared(case: Case, device: str) -> list[object]:
    try:
        expected, cpu_seconds = timed(case, "cpu")
        with through_torch(device):
            found, seconds = timed(case, device)
    except Exception as error:
        return [case.name, "", "", "", f"FAILED: {type(error).__name__}: {cause(error)[:200]}"]
    difference = np.abs(np.subtract(found, expected, dtype=float)).mean()
    verdict = "ok" if difference <= case.tolerance else f"FAILED: over {case.tolerance:g}"
    return [case.name, cpu_seconds, seconds, f"{difference:.2g} {case.unit}", verdict]


def portrait_for_the_detector(photo: Path | None) -> Array | None:
    try:
        check_models(Removal.of({"remove": "person"}), load=False)
        if photo:
            return next(pictures(photo))
        from skimage.data import astronaut

        return np.ascontiguousarray(astronaut()[::2, ::2])
    except ImportError as error:
        print(f"The detector was not run: {cause(error)}\n")
        return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--device", choices=("cuda", "mps", "cpu"), help="default: the GPU that torch finds")
    add("--video", type=Path, default=SAMPLES / "visitors.mp4", help="to estimate backgrounds of")
    add("--photo", type=Path, help="of a person, for the detector; default: scikit-image's")
    arguments = parser.parse_args()
    try:
        device = choose_device(arguments.device or ("mps" if torch.mps.is_available() else "cuda"))
    except bgmodel.UnavailableError as error:
        parser.error(str(error))

    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    hardware = torch.cuda.get_device_name() if device == "cuda" else platform.machine()
    print(
        f"bgmodel {bgmodel.__version__}, torch {torch.__version__}, Python "
        f"{platform.python_version()}, {platform.system()}, {device}: {hardware}\n"
    )
    torch.ones(1, device=device).cpu()  # so that no path pays for waking it
    every = cases(arguments.video, portrait_for_the_detector(arguments.photo))
    rows: list[list[object]] = []
    header = ("Path", "CPU seconds", f"Seconds on {device}", "Mean difference", "Result")
    print_table(header, (rows.append(compared(case, device)) or rows[-1] for case in every))
    return any(row[-1] != "ok" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
