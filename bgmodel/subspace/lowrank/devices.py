"""Choose where to compute, without importing torch unless a GPU may be used."""

import importlib.util
import platform
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from bgmodel.core import monitor
from bgmodel.core.errors import UnavailableError, cause, require
from bgmodel.core.options import Device

R = TypeVar("R")

GPU_PAYS_ABOVE = 10**12  # multiplications: several seconds on a CPU, more than torch takes to load
LEAST_FREE_BYTES = 10**6  # bytes of a GPU's memory, below which it is full


def choose_device(requested: Device, work: float = 0) -> str:
    """Return the name of the torch device for a job of `work` multiplications, or 'cpu'."""
    if requested == "cpu":
        return "cpu"
    if requested == "auto":
        if work < GPU_PAYS_ABOVE or not _gpu_likely():
            return "cpu"
        return next(filter(_available, ("cuda", "mps")), "cpu")
    if not _available(requested):
        raise UnavailableError(
            f"device {requested} is not available to torch here; use --device cpu or auto"
        )
    return requested


def on_device(requested: Device, work: float, job: Callable[[str], R]) -> R:
    """Do the job on the chosen device. If a GPU fails, `auto` does it again on the CPU."""
    if (device := choose_device(requested, work)) == "cpu":
        return job(device)
    try:
        with plain_torch():
            return job(device)
    except RuntimeError as error:  # which is what torch raises, out of memory too
        why = cause(error)[:200]
        if requested != "auto":
            raise UnavailableError(f"device {device} failed ({why}); use --device cpu") from error
        monitor.note(f"device {device} failed ({why}), so the CPU did the work")
    return job("cpu")


@contextmanager
def plain_torch() -> Iterator[None]:
    """Set aside the caller's default device, inference mode, autocast and reduced precision."""
    import torch

    with ExitStack() as stack:
        stack.enter_context(torch.inference_mode(False))
        if torch.get_default_device().type != "cpu":  # it slows every call, so only if need be
            stack.enter_context(torch.device("cpu"))
        for device in filter(torch.is_autocast_enabled, ("cpu", "cuda", "mps")):
            stack.enter_context(torch.autocast(device, enabled=False))
        stack.enter_context(_full_precision())
        yield


@contextmanager
def _full_precision() -> Iterator[None]:
    """Multiply in true float32. torch has an older and a newer setting for it, which must agree."""
    import torch

    backends: list[Any] = [torch.backends.cuda.matmul, torch.backends.mkldnn.matmul]  # type: ignore[attr-defined]
    with ExitStack() as stack:
        if any(backend.fp32_precision in ("tf32", "bf16") for backend in backends):
            for backend in backends:
                stack.callback(setattr, backend, "fp32_precision", backend.fp32_precision)
            with suppress(RuntimeError):  # the caller has used only the newer one
                stack.callback(
                    torch.set_float32_matmul_precision, torch.get_float32_matmul_precision()
                )
            torch.set_float32_matmul_precision("highest")
        yield


def _gpu_likely() -> bool:
    apple_silicon = sys.platform == "darwin" and platform.machine() == "arm64"
    hardware = apple_silicon or shutil.which("nvidia-smi") is not None
    return hardware and importlib.util.find_spec("torch") is not None


def _available(device: str) -> bool:
    torch = require("torch", extra="torch", purpose=f"device {device}")
    return bool(torch.cuda.is_available() if device == "cuda" else torch.mps.is_available())


def free_memory(device: str, needs: int = 0) -> int | None:
    """Return the bytes that a torch device has free, or None for the CPU.

    A GPU with less than it `needs` has failed: in blocks so small, it is slower than the CPU.
    """
    import torch

    if device == "cuda":
        free = torch.cuda.mem_get_info()[0]
    elif device == "mps":
        free = torch.mps.recommended_max_memory() - torch.mps.driver_allocated_memory()
    else:
        return None
    if free < max(needs, LEAST_FREE_BYTES):
        raise torch.OutOfMemoryError(f"it has only {max(0, free) // 10**6} MB free")
    return free
