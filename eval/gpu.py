"""Run every path that takes --device, compare it with the CPU's result, and time both.

Paste the output into a bug report. The status is 1 if a path fails or differs. With --stand-in,
the CPU plays the GPU, which shows only whether each tensor is sent to the right place.
"""

import argparse
import platform
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import numpy as np
import torch
from common import pictures, print_table
from stand_in import standing_in

import bgmodel
from bgmodel import reduction
from bgmodel.core.arrays import Array
from bgmodel.core.errors import cause
from bgmodel.core.options import KernelName, Refinement
from bgmodel.removal import Removal
from bgmodel.removal.detection import Finder
from bgmodel.removal.remover import check_models
from bgmodel.subspace.lowrank import passes_torch
from bgmodel.subspace.lowrank.devices import choose_device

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


def kernel_subspace(video: Path, device: str, *, standardise: bool) -> Array:
    """Two chunks with a look between them, in blocks so small that each buffer is used again."""
    frames = np.stack([each[::2, ::2] for each in islice(pictures(video), 60)])
    model = bgmodel.KernelSubspace(3, standardise=standardise, device=device)
    with patch.object(passes_torch, "LARGEST_GPU_BLOCK", frames.size // 20):
        model.partial_fit(frames[:40]).transform(frames[:1])
        return model.partial_fit(frames[40:]).project(frames)


def people(picture: Array, device: str) -> Array:
    found, whole = np.zeros(picture.shape[:2], bool), np.s_[0 : len(picture), 0 : picture.shape[1]]
    for mask in Finder(Removal.of({"remove": "person", "device": device})).find(
        picture, whole, found
    ):
        found |= mask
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
    for standardise in (False, True):
        fit = partial(kernel_subspace, video, standardise=standardise)
        yield Case(f"KernelSubspace, {standardise=}", fit, "levels", 0.05)
    yield Case("shadows", faces, "levels", 0.5)
    for name in reduction.__all__:
        yield Case(name, partial(subspace, getattr(reduction, name)), "of the projector", 0.05)
    if portrait is not None:
        yield Case("--remove person", partial(people, portrait), "of the pixels", 0.01)


def timed(case: Case, device: str) -> tuple[Array, float]:
    began = time.perf_counter()
    return case.run(device), time.perf_counter() - began


def compared(case: Case, device: str, *, is_pretended: bool) -> list[object]:
    try:
        expected, cpu_seconds = timed(case, "cpu")
        with standing_in(device) if is_pretended else nullcontext() as stand_in:
            found, seconds = timed(case, device)
        if stand_in and not stand_in.calls:
            raise RuntimeError("nothing ran on the device")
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
    add("--device", choices=("cuda", "mps"), help="default: the GPU that torch finds")
    add("--stand-in", action="store_true", help="pretend that there is such a GPU")
    add("--video", type=Path, default=SAMPLES / "visitors.mp4", help="to estimate backgrounds of")
    add("--photo", type=Path, help="of a person, for the detector; default: scikit-image's")
    arguments = parser.parse_args()
    device = arguments.device or ("mps" if torch.mps.is_available() else "cuda")
    hardware = "a stand-in"
    if not arguments.stand_in:
        try:
            torch.ones(1, device=choose_device(device)).cpu()  # so that no path pays for waking it
        except bgmodel.UnavailableError as error:
            parser.error(str(error))
        hardware = torch.cuda.get_device_name() if device == "cuda" else platform.machine()

    warnings.simplefilter("ignore", bgmodel.BgmodelWarning)
    print(
        f"bgmodel {bgmodel.__version__}, torch {torch.__version__}, Python "
        f"{platform.python_version()}, {platform.system()}, {device}: {hardware}\n"
    )
    every = cases(arguments.video, portrait_for_the_detector(arguments.photo))
    compare = partial(compared, device=device, is_pretended=arguments.stand_in)
    rows: list[list[object]] = []
    header = ("Path", "CPU seconds", f"Seconds on {device}", "Mean difference", "Result")
    print_table(header, (rows.append(compare(case)) or rows[-1] for case in every))
    return any(row[-1] != "ok" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
